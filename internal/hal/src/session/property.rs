//! The system properties that a run starts with. ndk/hal/src/property_store.cpp reads them.

use std::path::Path;
use std::str::FromStr;
use std::{fs, io};

/// A `KEY=VALUE` that Android's init would accept.
#[derive(Clone, Debug)]
pub struct Property {
    pub(super) name: String,
    pub(super) value: String,
}

impl FromStr for Property {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (name, value) = text.split_once('=').ok_or("the `=` is missing")?;
        let is_word = |word: &str| {
            !word.is_empty()
                && word.chars().all(|it| it.is_ascii_alphanumeric() || "-_@:".contains(it))
        };
        if !name.split('.').all(is_word) {
            return Err("a name is words of letters, digits and `-_@:`, with a dot between two");
        }
        if value.len() > 91 && !name.starts_with("ro.") {
            return Err("only an `ro.` property may have more than 91 bytes");
        }
        Ok(Self { name: name.to_owned(), value: value.to_owned() })
    }
}

/// Of two with one name, the later wins.
pub fn store(folder: &Path, properties: &[Property]) -> io::Result<()> {
    fs::create_dir(folder)?;
    properties.iter().try_for_each(|it| fs::write(folder.join(&it.name), &it.value))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_init_accepts_is_a_property() {
        assert_eq!("a.b=c=d".parse::<Property>().unwrap().value, "c=d");
        assert!(format!("ro.a={}", "x".repeat(92)).parse::<Property>().is_ok());
        for text in ["a", "=b", "../a=b", "a/b=c", ".a=b", "a.=b", &format!("a={}", "x".repeat(92))]
        {
            assert!(text.parse::<Property>().is_err(), "{text}");
        }
    }
}
