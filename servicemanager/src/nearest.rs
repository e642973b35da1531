//! Finding the name that somebody may have meant.

use strsim::osa_distance;

const MAX_TYPING_ERRORS: usize = 2;
/// A short word is a typing error away from too many others.
const LETTERS_PER_ERROR: usize = 6;

/// Whether the two differ only in case, and in a few letters.
pub fn misspelt(word: &str, meant: &str) -> bool {
    let allowed = meant.len().div_ceil(LETTERS_PER_ERROR).min(MAX_TYPING_ERRORS);
    word.len().abs_diff(meant.len()) <= allowed && distance(word, meant) <= allowed
}

/// The one of `names` that is least different from `wanted`.
pub fn nearest<'a>(wanted: &str, names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    names.min_by_key(|name| (interface_of(name) != interface_of(wanted), distance(wanted, name)))
}

/// As [`nearest`], among the names that are nearly the same: misspelt, with another instance or
/// none, or with a package where the other has none.
pub fn nearly_the_same<'a>(wanted: &str, names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let adds_package =
        |long: &str, short: &str| long.strip_suffix(short).is_some_and(|it| it.ends_with('.'));
    let is_near = |&name: &&str| {
        misspelt(wanted, name)
            || interface_of(name) == interface_of(wanted)
            || adds_package(name, wanted)
            || adds_package(wanted, name)
    };
    nearest(wanted, names.filter(|&name| name != wanted).filter(is_near))
}

fn interface_of(name: &str) -> &str {
    name.split_once('/').map_or(name, |(interface, _)| interface)
}

fn distance(one: &str, other: &str) -> usize {
    osa_distance(&one.to_ascii_lowercase(), &other.to_ascii_lowercase())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_name_that_could_be_meant_is_nearly_the_same() {
        let names = ["books", "manager", "a.ILight/default", "a.INight/rear"];
        for (wanted, meant) in [
            ("Books", Some("books")),
            ("boosk", Some("books")),
            ("a.ILigth/default", Some("a.ILight/default")),
            ("a.ILight", Some("a.ILight/default")),
            ("a.ILight/rear", Some("a.ILight/default")),
            ("ILight/default", Some("a.ILight/default")),
            ("books", None),
            ("locks", None),
            ("a.IPower/default", None),
        ] {
            assert_eq!(nearly_the_same(wanted, names.into_iter()), meant, "{wanted}");
        }
    }
}
