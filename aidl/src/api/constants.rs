//! The rule for constants and enumerators: programs have their values compiled in.

use std::collections::HashMap;

use super::types::spell;
use super::{Comparison, Pair};
use crate::model::simple_name;
use crate::model::{Definition, Kind, Value};

/// For a value that is known only by the names in it.
pub const GIVE_FILES: &str = "if the values are the same, show that by adding the other module's \
                              folder with `-I`";

impl Comparison<'_> {
    pub(super) fn constants(&self, types: Pair<&Definition>) {
        let is_enum = matches!(types.old.kind, Kind::Enum(_));
        let noun = if is_enum { "enumerator" } else { "constant" };
        let all = types.map(|it| it.written_constants());
        let by_name: HashMap<_, _> = all.new.iter().map(|it| (&it.name, it)).collect();
        let by_value: HashMap<_, _> =
            all.new.iter().filter(|_| is_enum).map(|it| (show(&it.value), it)).collect();
        for old in all.old {
            let (name, value) = (&old.name, show(&old.value));
            let what = format!("the {noun} `{}.{name}`", simple_name(&types.old.name));
            let heir = by_value.get(&value);
            let outcome = match heir {
                Some(heir) => {
                    format!("an old program's `{name}` is read as `{}`", heir.name)
                }
                None => format!("old programs still use {value:.80}, which new ones do not know"),
            };
            let Some(&new) = by_name.get(name) else {
                let instead = heir.map_or(types.new.span, |heir| heir.span);
                let places = Pair { old: old.span, new: instead };
                let remedy = "keep it, and mark it `@deprecated`";
                self.breaks(places, format!("{what} was removed"), &outcome, remedy);
                continue;
            };
            let both = Pair { old, new };
            let places = both.map(|it| it.span);
            let (kinds, values) = (both.map(|it| &it.ty), both.map(|it| &it.value));
            if kinds.differs() && !is_enum {
                let Pair { old, new } = kinds.map(spell);
                let outcome = "old and new programs put it in arguments and fields of other types";
                let change = format!("{what} changed from `{old}` to `{new}`");
                self.breaks(places, change, outcome, "add a new constant instead");
            } else if values.differs() {
                let remedy = match (values.old, values.new) {
                    (Value::Enumerator(_), _) | (_, Value::Enumerator(_)) => GIVE_FILES,
                    _ if is_enum => "keep the old values, and add enumerators at the end",
                    _ => "add a new constant instead",
                };
                let change = format!("{what} changed from {value:.80} to {:.80}", show(values.new));
                self.breaks(places, change, &outcome, remedy);
            }
        }
    }
}

/// As in AIDL.
pub fn show(value: &Value) -> String {
    match value {
        Value::Boolean(value) => value.to_string(),
        Value::Integer(value) => value.to_string(),
        Value::Float(value) => format!("{value:?}"),
        Value::Char(unit) => match char::from_u32((*unit).into()) {
            Some(character) => format!("{character:?}"),
            None => format!("'\\u{unit:04X}'"),
        },
        Value::String(text) => format!("{text:?}"),
        Value::Enumerator(name) => name.clone(),
        Value::Array(items) => {
            format!("{{{}}}", items.iter().map(show).collect::<Vec<_>>().join(", "))
        }
    }
}
