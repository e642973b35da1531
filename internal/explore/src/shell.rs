//! Words for the command lines that a report prints.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use softbinder_text::Plain;

/// `word` as a shell reads it back, byte for byte. Bytes that are not UTF-8 or could steer a
/// terminal are escaped inside `$'...'`.
pub fn shell_word(word: impl AsRef<OsStr>) -> String {
    let word = word.as_ref();
    let printable = word.to_str().filter(|text| !text.contains(Plain::must_escape));
    if let Some(Ok(quoted)) = printable.map(shlex::try_quote) {
        return quoted.into_owned();
    }
    // In octal, as shells disagree on where a hexadecimal escape ends.
    let octal = |bytes: &[u8]| String::from_iter(bytes.iter().map(|it| format!("\\{it:03o}")));
    let mut quoted = "$'".to_owned();
    for chunk in word.as_bytes().utf8_chunks() {
        for c in chunk.valid().chars() {
            match matches!(c, '\'' | '\\' | '!') || Plain::must_escape(c) {
                true => quoted += &octal(c.encode_utf8(&mut [0; 4]).as_bytes()),
                false => quoted.push(c),
            }
        }
        quoted += &octal(chunk.invalid());
    }
    quoted + "'"
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use super::*;

    #[test]
    fn a_shell_reads_back_every_byte_and_a_terminal_gets_no_control() {
        let every_byte = Vec::from_iter(1..=u8::MAX);
        for word in [&every_byte[..], b"", b"a b'c", "龙\u{202e}1\n".as_bytes(), b"\x1b[2J\xff7"] {
            let quoted = shell_word(OsStr::from_bytes(word));
            assert!(!quoted.contains(Plain::must_escape), "{quoted:?}");
            let echo = Command::new("bash").args(["-c", &format!("printf %s {quoted}")]).output();
            assert_eq!(echo.unwrap().stdout, word, "{quoted}");
        }
        assert_eq!(shell_word("./my-test"), "./my-test");
    }
}
