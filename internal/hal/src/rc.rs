//! The `service` sections of init's .rc files.

use std::iter::Peekable;
use std::str::Chars;

use crate::source::SyntaxError;

/// Options that are about a device, and mean nothing here.
const IGNORED: &str = "capabilities class console critical enter_namespace file gentle_kill group \
    ioprio keycodes memcg.limit_in_bytes memcg.limit_percent memcg.limit_property \
    memcg.soft_limit_in_bytes memcg.swappiness namespace onrestart oom_score_adjust override \
    priority reboot_on_failure restart_period rlimit seclabel shared_kallsyms shutdown sigstop \
    socket stdio_to_kmsg task_profiles timeout_period updatable user writepid";

#[derive(Clone, Debug, Default, PartialEq)]
pub struct RcService {
    pub name: String,
    /// The program's path on a device.
    pub path: String,
    /// With `${property}` still in them.
    pub arguments: Vec<String>,
    pub environment: Vec<(String, String)>,
    /// The names of its `interface aidl` lines.
    pub instances: Vec<String>,
    pub is_disabled: bool,
    pub is_oneshot: bool,
}

pub fn parse(text: &str) -> Result<Vec<RcService>, SyntaxError> {
    #[derive(PartialEq)]
    enum Section {
        None,
        Service,
        Action,
    }
    let (mut services, mut section) = (Vec::<RcService>::new(), Section::None);
    let mut lexer = Lexer { chars: text.chars().peekable(), line: 1 };
    while lexer.chars.peek().is_some() {
        let line = lexer.line;
        let fail = |reason: String| SyntaxError { line, reason };
        let words = lexer.statement().map_err(fail)?;
        match (&words.iter().map(String::as_str).collect::<Vec<_>>()[..], services.last_mut()) {
            ([], _) => {}
            (["service", name, path, ..], _) => {
                let (name, path) = ((*name).to_owned(), (*path).to_owned());
                let arguments = words[3..].to_vec();
                services.push(RcService { name, path, arguments, ..RcService::default() });
                section = Section::Service;
            }
            (["service", ..], _) => return Err(fail("a service needs a name and a path".into())),
            (["on", ..], _) => section = Section::Action,
            (["import", _], _) => section = Section::None,
            (option, Some(service)) if section == Section::Service => {
                service.take(option).map_err(fail)?;
            }
            _ if section == Section::Action => {}
            ([word, ..], _) => {
                return Err(fail(format!(
                    "expected `service`, `on` or `import`, but found {word:?}"
                )));
            }
        }
    }
    Ok(services)
}

impl RcService {
    fn take(&mut self, option: &[&str]) -> Result<(), String> {
        match *option {
            ["disabled"] => self.is_disabled = true,
            ["oneshot"] => self.is_oneshot = true,
            ["setenv", name, value] => self.environment.push((name.to_owned(), value.to_owned())),
            ["interface", "aidl", name] => self.instances.push(name.to_owned()),
            ["interface", hidl, _] if hidl.contains('@') => {}
            [name, ..] if IGNORED.split(' ').any(|ignored| ignored == name) => {}
            _ => return Err(format!("{:?} is not an option of a service", option.join(" "))),
        }
        Ok(())
    }
}

/// Replaces each `${name}` and `${name:-default}` by the property's value, and `$$` by `$`.
pub fn expand<'a>(
    word: &'a str,
    property: impl Fn(&str) -> Option<&'a str>,
) -> Result<String, String> {
    let (mut expanded, mut rest) = (String::new(), word);
    while let Some((before, after)) = rest.split_once('$') {
        expanded += before;
        if let Some(after) = after.strip_prefix('$') {
            expanded.push('$');
            rest = after;
            continue;
        }
        let braces = after.strip_prefix('{').and_then(|inner| inner.split_once('}'));
        let (inner, after) =
            braces.ok_or_else(|| format!("{word:?} has a `$` without `{{NAME}}`"))?;
        let (name, default) = inner.split_once(":-").map_or((inner, None), |it| (it.0, Some(it.1)));
        let value = property(name).filter(|value| !value.is_empty()).or(default);
        expanded += value.ok_or_else(|| format!("{word:?} needs --prop {name}=VALUE"))?;
        rest = after;
    }
    Ok(expanded + rest)
}

struct Lexer<'a> {
    chars: Peekable<Chars<'a>>,
    line: usize,
}

impl Lexer<'_> {
    /// The words up to the end of a line that has no `\` before it.
    fn statement(&mut self) -> Result<Vec<String>, String> {
        let mut words = Vec::new();
        loop {
            self.skip_blanks();
            match self.chars.peek() {
                None | Some('\n' | '#') => break,
                Some(_) => words.extend(self.word()?),
            }
        }
        while self.next().is_some_and(|it| it != '\n') {}
        match words.iter().find(|word| word.contains(['\u{fffd}', '\0'])) {
            Some(word) => Err(format!("{word:?} is not UTF-8")),
            None => Ok(words),
        }
    }

    /// `None` if there was only a `\` that continues the line.
    fn word(&mut self) -> Result<Option<String>, String> {
        let mut word: Option<String> = None;
        while let Some(next) = self.chars.next_if(|it| !" \t\n".contains(*it)) {
            let letter = match next {
                '"' => {
                    self.quoted(word.get_or_insert_default())?;
                    continue;
                }
                '\\' => match self.next() {
                    None | Some('\n') => {
                        self.skip_blanks();
                        continue;
                    }
                    Some('n') => '\n',
                    Some('r') => '\r',
                    Some('t') => '\t',
                    Some(other) => other,
                },
                space if space.is_whitespace() => {
                    return Err(format!(
                        "{space:?} looks like a space, but init takes it for a letter"
                    ));
                }
                other => other,
            };
            word.get_or_insert_default().push(letter);
        }
        Ok(word)
    }

    fn quoted(&mut self, word: &mut String) -> Result<(), String> {
        loop {
            match self.next().ok_or("this quote has no end")? {
                '"' => return Ok(()),
                other => word.push(other),
            }
        }
    }

    fn skip_blanks(&mut self) {
        while self.chars.next_if(|it| " \t".contains(*it)).is_some() {}
    }

    fn next(&mut self) -> Option<char> {
        self.chars.next().inspect(|&it| self.line += usize::from(it == '\n'))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_service_has_its_arguments_and_options() {
        let text = "# it's \"here\non boot\n  disabled\nservice a /bin/a -x \\\n   \"b c\"d e\\ f#g \"\" # no\n\
                    \tinterface aidl a.IFoo/default\n  interface a@1.0::IFoo default\n  user nobody\n\
                    \n  disabled\n  setenv A 1\nservice b /bin/b\n  oneshot";
        let services = parse(text).unwrap();
        assert_eq!(services[0].arguments, ["-x", "b cd", "e f#g", ""]);
        assert_eq!(services[0].instances, ["a.IFoo/default"]);
        assert_eq!(services[0].environment, [("A".to_owned(), "1".to_owned())]);
        let flags: Vec<_> = services.iter().map(|it| (it.is_disabled, it.is_oneshot)).collect();
        assert_eq!(flags, [(true, false), (false, true)]);
    }

    #[test]
    fn what_init_would_misread_is_an_error_with_its_line() {
        for (text, line) in [
            ("service a /a \\\n b\n disbled", 3),
            ("service a /a\n interface aidl", 2),
            ("\nservice a /a b\u{a0}c", 2),
            ("service a /a \"b", 1),
            ("servce a /a", 1),
            ("service a", 1),
        ] {
            assert_eq!(parse(text).unwrap_err().line, line, "{text:?}");
        }
    }

    #[test]
    fn properties_are_expanded() {
        let expand = |word| expand(word, |name| (name == "a").then_some("1"));
        assert_eq!(expand("x${a}${b:-2}$$${a:-3}").unwrap(), "x12$1");
        assert_eq!(expand("${b}").unwrap_err(), "\"${b}\" needs --prop b=VALUE");
    }
}
