//! The parts of a qualified name.

/// `a.b.C` gives `C`.
pub fn simple_name(name: &str) -> &str {
    name.rsplit_once('.').map_or(name, |(_, last)| last)
}

/// `a.b.C` gives `a.b`, and `C` gives nothing.
pub fn scope_of(name: &str) -> &str {
    name.rsplit_once('.').map_or("", |(scope, _)| scope)
}

/// `a.B.C` gives `a`.
pub fn first_segment(name: &str) -> &str {
    name.split_once('.').map_or(name, |(first, _)| first)
}

pub fn qualify(outer: &str, name: &str) -> String {
    if outer.is_empty() { name.to_owned() } else { [outer, name].join(".") }
}
