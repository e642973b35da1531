//! Foreign text, amounts and methods, as parts of a sentence.

use std::fmt::{self, Write};
use std::time::Duration;

use softbinder_inspect_protocol::{HASH_CODE, VERSION_CODE};

/// Text from another process, with whatever could steer a terminal or reorder a line escaped.
#[derive(Clone, Copy, Debug)]
pub struct Plain<'a>(pub &'a str);

impl Plain<'_> {
    /// Whether `c` is a control character, a line separator or a bidirectional control.
    pub fn must_escape(c: char) -> bool {
        c.is_control()
            || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}')
            || matches!(c, '\u{2066}'..='\u{2069}')
    }
}

impl fmt::Display for Plain<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c {
            _ if c == '"' || c == '\\' || Self::must_escape(c) => c.escape_default().fmt(f),
            _ => f.write_char(c),
        })
    }
}

/// A duration to about three digits: `41 µs`, `2.50 ms`, `12.0 s`.
#[derive(Clone, Copy, Debug)]
pub struct Elapsed(pub Duration);

impl fmt::Display for Elapsed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (amount, unit) = match self.0.as_secs_f64() {
            seconds if seconds < 1e-3 => return write!(f, "{} µs", self.0.as_micros()),
            seconds if seconds < 1.0 => (seconds * 1e3, "ms"),
            seconds => (seconds, "s"),
        };
        let decimals = usize::from(amount < 10.0) + usize::from(amount < 100.0);
        write!(f, "{amount:.decimals$} {unit}")
    }
}

/// A size: `64 B`, `1016 KiB`, `1.2 MiB`.
#[derive(Clone, Copy, Debug)]
pub struct Bytes(pub u64);

impl fmt::Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (unit, name) = match self.0 {
            0..0x400 => (1, "B"),
            0x400..0x10_0000 => (1 << 10, "KiB"),
            _ => (1 << 20, "MiB"),
        };
        let decimals = usize::from(!self.0.is_multiple_of(unit));
        write!(f, "{:.decimals$} {name}", self.0 as f64 / unit as f64)
    }
}

/// `1 call`, `3 calls`.
pub fn count(number: impl TryInto<u64>, noun: &str) -> String {
    match number.try_into().unwrap_or(u64::MAX) {
        1 => format!("1 {noun}"),
        number => format!("{number} {noun}s"),
    }
}

/// A method of an object: `IBookManager.addBookIn`, or `IBookManager.#3` without its name.
#[derive(Clone, Copy, Debug)]
pub struct Callee<'a> {
    /// The interface's full name.
    pub interface: Option<&'a str>,
    /// The method's name.
    pub method: Option<&'a str>,
    /// The transaction code.
    pub code: u32,
}

impl Callee<'_> {
    /// An interface's name without its package. The dot in a version, as in `test@1.0`, ends none.
    pub fn short_name(interface: &str) -> &str {
        let mut tails = interface.rmatch_indices(['.', ':']).map(|(at, _)| &interface[at + 1..]);
        let is_name = |tail: &&str| tail.starts_with(|c: char| c.is_alphabetic() || c == '_');
        tails.find(is_name).unwrap_or(interface)
    }

    /// The name of a transaction whose code is the same for every interface.
    pub fn built_in(code: u32) -> Option<&'static str> {
        Some(match &code.to_be_bytes() {
            _ if code == VERSION_CODE => "getInterfaceVersion",
            _ if code == HASH_CODE => "getInterfaceHash",
            b"_PNG" => "PING",
            b"_NTF" => "INTERFACE",
            b"_DMP" => "DUMP",
            b"_CMD" => "SHELL_COMMAND",
            b"_EXT" => "EXTENSION",
            b"_PID" => "DEBUG_PID",
            b"_SPR" => "SYSPROPS",
            _ => return None,
        })
    }
}

impl fmt::Display for Callee<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(interface) = self.interface {
            write!(f, "{}.", Plain(Self::short_name(interface)))?;
        }
        match self.method.or(Self::built_in(self.code)) {
            Some(method) => Plain(method).fmt(f),
            None => write!(f, "#{}", self.code),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn foreign_text_cannot_steer_a_terminal() {
        let shown = Plain("《龙族》\x1b[2J\u{9b}\n\"\u{202e}").to_string();
        assert_eq!(shown, r#"《龙族》\u{1b}[2J\u{9b}\n\"\u{202e}"#);
    }

    #[test]
    fn a_short_name_keeps_its_version() {
        let names = ["a.b.IFoo", "a.b@1.0::IFoo", "test@1.0", "vendor.nfc@1.2", "IFoo", "a."];
        assert_eq!(
            names.map(Callee::short_name),
            ["IFoo", "IFoo", "test@1.0", "nfc@1.2", "IFoo", "a."]
        );
    }

    #[test]
    fn durations_keep_about_three_digits() {
        let shown = [41, 2_500, 250_400, 12_000_000]
            .map(|micros| Elapsed(Duration::from_micros(micros)).to_string());
        assert_eq!(shown, ["41 µs", "2.50 ms", "250 ms", "12.0 s"]);
    }
}
