//! Schedules as TOML files. `docs/guides/explore.md` specifies them, and stored ones must stay readable.

use std::collections::BTreeMap;
use std::fmt::{self, Formatter};
use std::num::{NonZeroU32, NonZeroU64};
use std::path::Path;
use std::time::Duration;

use softbinder_driver::schedule::{Command, Effect, Fault, Journal, Kind, Pattern, Rule, Schedule};
use softbinder_inspect::Schema;
use softbinder_inspect_protocol::USER_CODES;
use softbinder_text::{Callee, count};
use softbinder_toml_file::{Error, Field, Source, Table};

/// Version 2 adds `passed_by`, and the holds after commands.
const LATEST_VERSION: u32 = 2;
/// The daemon compares each event with every rule.
const MAX_RULES: usize = 256;

const KINDS: [(&str, Kind); 10] = [
    ("call", Kind::Call),
    ("reply", Kind::Reply),
    ("death", Kind::Death),
    ("release", Kind::Release),
    after(Command::Link),
    after(Command::FreezeLink),
    after(Command::Unlink),
    after(Command::Drop),
    after(Command::Answer),
    after(Command::Free),
];
/// The faults by their names, which the command line shares.
pub const FAULTS: [(&str, Fault); 3] =
    [("dead", Fault::Dead), ("frozen", Fault::Frozen), ("too-large", Fault::TooLarge)];

const fn after(command: Command) -> (&'static str, Kind) {
    (command.name(), Kind::After(command))
}

/// A schedule that was read from a file.
#[derive(Debug)]
pub struct ScheduleFile {
    /// What it says.
    pub schedule: Schedule,
    /// For each rule, its `file:line`.
    places: Vec<String>,
}

impl ScheduleFile {
    /// Reads the file at `path`.
    pub fn load(path: &Path) -> Result<Self, Error> {
        Self::read(&Source::read(path, "schedule")?)
    }

    pub(crate) fn read(source: &Source) -> Result<Self, Error> {
        let document = source.parse()?;
        let root = Table::root(source, document.get_ref());
        let version = read_version(&root)?;
        root.allow_only(&["version", "patience_ms", "hold", "fail", "codes"])?;
        let most = Schedule::MAX_PATIENCE.as_millis() as u32;
        let patience = root.optional("patience_ms", |field| field.number(1..=most))?;
        let patience =
            patience.map_or(Schedule::DEFAULT_PATIENCE, |ms| Duration::from_millis(ms.into()));
        let codes = root.optional("codes", read_codes)?.unwrap_or_default();

        let (mut rules, mut places) = (Vec::new(), Vec::new());
        for key in ["fail", "hold"] {
            let Some(list) = root.get(key) else { continue };
            for section in list.sections()? {
                if rules.len() == MAX_RULES {
                    return Err(
                        list.error(format_args!("a schedule has at most {MAX_RULES} rules"))
                    );
                }
                let rule = read_rule(&section, key == "fail", &codes)?;
                if version_for(&rule) > version {
                    let newer = section.get("passed_by").or(section.get("event")).unwrap_or(list);
                    return Err(newer.error("this needs `version = 2` at the top of the file"));
                }
                rules.push(rule);
                places.push(section.place());
            }
        }
        Ok(Self { schedule: Schedule { rules, patience }, places })
    }

    /// A line for each rule that never applied in the run of `journal`.
    pub fn unapplied(&self, journal: &Journal) -> Vec<String> {
        let rules = self.schedule.rules.iter().zip(&journal.rules).zip(&self.places);
        let unapplied = rules.filter(|((_, record), _)| record.applied_to.is_none());
        let lines = unapplied.map(|((rule, record), place)| {
            let what = if rule.effect == Effect::Hold { "hold" } else { "fault" };
            let reason = match (record.matched, rule.count.map_or(1, NonZeroU64::get)) {
                (0, _) => "the run had no such event".to_owned(),
                (matched, wanted) if matched < wanted => {
                    format!(
                        "it is for number {wanted}, but the run had {}",
                        count(matched, "such event")
                    )
                }
                _ if rule.effect == Effect::Fail(Fault::Frozen) => {
                    "its call is oneway, or another rule failed it".to_owned()
                }
                _ => "its call did not get that far, or another rule took the event".to_owned(),
            };
            format!("{place}: this {what} never applied: {reason}")
        });
        lines.collect()
    }
}

/// This comes first, since a later version may have other keys.
fn read_version(root: &Table<'_>) -> Result<u32, Error> {
    let field = root.required("version", &LATEST_VERSION.to_string())?;
    match field.number(0..=u32::MAX)? {
        version @ 1..=LATEST_VERSION => Ok(version),
        _ => {
            Err(field
                .error(format_args!("this softbinder reads only versions 1 to {LATEST_VERSION}")))
        }
    }
}

/// The first version that can express `rule`.
fn version_for(rule: &Rule) -> u32 {
    if rule.passed_by.is_some() || matches!(rule.pattern.kind, Kind::After(_)) { 2 } else { 1 }
}

/// An entry of `[codes]`.
struct MethodCode<'a> {
    interface: &'a str,
    method: &'a str,
    code: u32,
}

fn read_codes(table: Field<'_>) -> Result<Vec<MethodCode<'_>>, Error> {
    let entries = table.entries()?.into_iter().map(|(key, field)| {
        let (interface, method) = key
            .rsplit_once('.')
            .ok_or_else(|| field.error("expected a key in quotes, such as \"my.IFoo.method\""))?;
        Ok(MethodCode { interface, method, code: field.number(USER_CODES)? })
    });
    entries.collect()
}

fn read_rule(section: &Table<'_>, is_fault: bool, codes: &[MethodCode<'_>]) -> Result<Rule, Error> {
    section.allow_only(match is_fault {
        true => &["as", "service", "interface", "method", "count"],
        false => &["event", "service", "interface", "method", "count", "passed_by"],
    })?;
    let (kind, effect) = match is_fault {
        true => (Kind::Call, Effect::Fail(one_of(section.required("as", "\"dead\"")?, &FAULTS)?)),
        false => (one_of(section.required("event", "\"call\"")?, &KINDS)?, Effect::Hold),
    };
    let service = section.optional("service", Field::text)?;
    let interface = section.optional("interface", Field::text)?;
    let code = section.optional("method", |field| match kind {
        Kind::Call | Kind::Reply => read_method(field, interface, codes),
        Kind::After(command) if command.is_about_call() => read_method(field, interface, codes),
        _ => Err(field.error("this event is about an object, and has no method")),
    })?;
    let count = section.optional("count", |field| field.number(1..=u32::MAX))?;
    let passed_by = section.optional("passed_by", |field| field.number(1..=u32::MAX))?;
    let (service, interface) = (service.map(String::from), interface.map(String::from));
    Ok(Rule {
        pattern: Pattern { kind, service, interface, code },
        count: count.and_then(|count| NonZeroU64::new(count.into())),
        effect,
        passed_by: passed_by.and_then(NonZeroU32::new),
    })
}

fn read_method(
    field: Field<'_>,
    interface: Option<&str>,
    codes: &[MethodCode<'_>],
) -> Result<u32, Error> {
    let Ok(name) = field.text() else { return field.number(USER_CODES) };
    let is_meant = |entry: &&MethodCode<'_>| {
        let names = [entry.interface, Callee::short_name(entry.interface)];
        entry.method == name && interface.is_none_or(|interface| names.contains(&interface))
    };
    let mut found = codes.iter().filter(is_meant).map(|entry| entry.code);
    match found.next() {
        Some(code) if found.all(|other| other == code) => Ok(code),
        Some(_) => Err(field.error("[codes] has this method twice; give its full `interface`")),
        None => Err(field.error(format_args!(
            "[codes] has no key {:?}; add it, or give the method's code without quotes",
            format!("{}.{name}", interface.unwrap_or("INTERFACE")),
        ))),
    }
}

fn one_of<T: Copy>(field: Field<'_>, choices: &[(&str, T)]) -> Result<T, Error> {
    let word = field.text()?;
    choices.iter().find(|(name, _)| *name == word).map(|&(_, value)| value).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|(name, _)| format!("\"{name}\"")).collect();
        field.error(format_args!("expected one of {}", names.join(", ")))
    })
}

/// The text of a file for `schedule`, with the names of the methods that `schema` knows. It has
/// the lowest version that will do, which earlier releases may still read.
pub fn schedule_text(schedule: &Schedule, schema: &Schema) -> String {
    fmt::from_fn(|f| write_schedule(f, schedule, schema)).to_string()
}

fn write_schedule(f: &mut Formatter<'_>, schedule: &Schedule, schema: &Schema) -> fmt::Result {
    writeln!(f, "# An order of Binder events for softbinder to replay.")?;
    let version = schedule.rules.iter().map(version_for).max().unwrap_or(1);
    writeln!(f, "version = {version}\npatience_ms = {}", schedule.patience.as_millis())?;
    let mut codes = BTreeMap::new();
    for Rule { pattern, count, effect, passed_by } in &schedule.rules {
        match effect {
            Effect::Hold => {
                writeln!(f, "\n[[hold]]\nevent = \"{}\"", name_of(pattern.kind, &KINDS))?
            }
            Effect::Fail(fault) => {
                writeln!(f, "\n[[fail]]\nas = \"{}\"", name_of(*fault, &FAULTS))?
            }
        }
        for (key, name) in [("service", &pattern.service), ("interface", &pattern.interface)] {
            name.iter().try_for_each(|name| writeln!(f, "{key} = {}", quoted(name)))?;
        }
        if let Some(code) = pattern.code {
            let interface = pattern.interface.as_deref().unwrap_or_default();
            match schema.method_name(Some(interface), code) {
                Some(method) => {
                    codes.insert(format!("{interface}.{method}"), code);
                    writeln!(f, "method = {}", quoted(method))?;
                }
                None => writeln!(f, "method = {code}")?,
            }
        }
        count.iter().try_for_each(|count| writeln!(f, "count = {count}"))?;
        passed_by.iter().try_for_each(|events| writeln!(f, "passed_by = {events}"))?;
    }
    if !codes.is_empty() {
        writeln!(f, "\n[codes]")?;
    }
    codes.iter().try_for_each(|(key, code)| writeln!(f, "{} = {code}", quoted(key)))
}

fn name_of<T: PartialEq>(value: T, choices: &[(&'static str, T)]) -> &'static str {
    choices.iter().find(|(_, choice)| *choice == value).expect("each value has a name").0
}

fn quoted(text: &str) -> toml::Value {
    text.into()
}
