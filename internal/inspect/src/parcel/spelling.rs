//! Arguments as Android's `service call` spells them: `i32 1 s16 text`.

use std::fs::File;
use std::path::Path;

use softbinder::{FileDescriptor, Parcel, SpIBinder};
use softbinder_text::Plain;

use crate::{Error, Result};

const TYPES: &str = "i32 N, i64 N, f N, d N, s16 TEXT, null or fd FILE";

/// Appends the values that `words` spell.
pub fn write_spelled(out: &mut Parcel, words: &[String]) -> Result<()> {
    let mut words = words.iter();
    while let Some(kind) = words.next() {
        let mut value =
            || words.next().ok_or_else(|| Error::Input(format!("{kind} needs a value after it")));
        let wrong = |word: &str| Error::Input(format!("\"{}\" is not a valid {kind}", Plain(word)));
        match kind.as_str() {
            "i32" => {
                let word = value()?;
                out.write(&(integer(word, i32::BITS).ok_or_else(|| wrong(word))? as i32))
            }
            "i64" => {
                let word = value()?;
                out.write(&(integer(word, i64::BITS).ok_or_else(|| wrong(word))? as i64))
            }
            "f" => value()
                .and_then(|word| word.parse::<f32>().map_err(|_| wrong(word)))
                .map(|it| out.write(&it))?,
            "d" => value()
                .and_then(|word| word.parse::<f64>().map_err(|_| wrong(word)))
                .map(|it| out.write(&it))?,
            "s16" => out.write(value()?),
            "null" => out.write(&None::<SpIBinder>),
            "fd" => out.write(&FileDescriptor::new(open_to_send(value()?)?)),
            _ => {
                return Err(Error::Input(format!(
                    "\"{}\" is not a type: use {TYPES}",
                    Plain(kind)
                )));
            }
        }?;
    }
    Ok(())
}

/// A decimal or `0x` number that fits `bits` bits, with a sign or without.
fn integer(word: &str, bits: u32) -> Option<i128> {
    let number = match word.strip_prefix("0x") {
        Some(digits) => i128::from_str_radix(digits, 16),
        None => word.parse(),
    };
    number.ok().filter(|number| (-(1 << (bits - 1))..1 << bits).contains(number))
}

/// Opens the file that an argument names, for reading.
pub fn open_to_send(path: &str) -> Result<File> {
    File::open(path).map_err(Error::in_file(Path::new(path)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spell(line: &str) -> Result<Parcel> {
        let mut parcel = Parcel::new();
        let words: Vec<_> = line.split(' ').map(String::from).collect();
        write_spelled(&mut parcel, &words).map(|()| parcel)
    }

    #[test]
    fn each_type_is_written_as_android_writes_it() {
        let parcel = spell("i32 0xffffffff i64 -2 f 1.5 d 2.5 s16 龙族 null").unwrap();
        assert_eq!((parcel.read(), parcel.read()), (Ok(-1i32), Ok(-2i64)));
        assert_eq!((parcel.read(), parcel.read()), (Ok(1.5f32), Ok(2.5f64)));
        assert_eq!(parcel.read::<String>().unwrap(), "龙族");
        assert_eq!(parcel.read::<Option<SpIBinder>>(), Ok(None));
    }

    #[test]
    fn a_wrong_word_is_named() {
        let error = |line| spell(line).unwrap_err().to_string();
        assert_eq!(error("i32 4294967296"), "\"4294967296\" is not a valid i32");
        assert_eq!(error("i32 1 s16"), "s16 needs a value after it");
        assert!(error("int 1").starts_with("\"int\" is not a type: use i32 N"));
    }
}
