//! The rules for parcelables and unions, whose fields travel by position and not by name.

use std::collections::HashMap;

use super::constants::{GIVE_FILES, show};
use super::types::Use;
use super::version::Version;
use super::{Comparison, Pair};
use crate::model::{Definition, Field, Kind, Type, TypeKind, Value, simple_name};

const APPEND: &str = "leave the old fields as they were, and add new ones at the end";

impl<'a> Comparison<'a> {
    pub(super) fn fields(&self, types: Pair<&'a Definition>) {
        let is_union = matches!(types.old.kind, Kind::Union(_));
        let all = types.map(|it| it.fields());
        let positions = types.map(|it| {
            it.fields().iter().map(|field| &field.name).zip(0..).collect::<HashMap<_, _>>()
        });
        let is_added = |field: &&Field| !positions.old.contains_key(&field.name);
        for (position, old) in all.old.iter().enumerate() {
            let (name, what) = (&old.name, describe(types, old));
            let heir = all.new.get(position);
            let outcome = match heir {
                Some(heir) => {
                    format!("an old program's `{name}` is read as `{}`", heir.name)
                }
                None if is_union => format!("a new program fails to read an old one's `{name}`"),
                None => format!("a new program drops an old one's `{name}`, and never sends it"),
            };
            match (positions.new.get(name), heir) {
                (Some(&now), _) if now != position => {
                    let places = Pair { old, new: &all.new[now] }.map(|it| it.span);
                    let (from, to) = (position + 1, now + 1);
                    let change = format!("{what} moved from position {from} to {to}");
                    self.breaks(places, change, &outcome, APPEND);
                }
                (kept, Some(new)) if kept.is_some() || is_added(&new) => {
                    self.field(types, Pair { old, new });
                }
                _ => {
                    let instead = heir.map_or(types.new.span, |heir| heir.span);
                    let places = Pair { old: old.span, new: instead };
                    self.breaks(places, format!("{what} was removed"), &outcome, APPEND);
                }
            }
        }
        for new in all.new.iter().skip(all.old.len()).filter(is_added) {
            if types.old.annotations.has("FixedSize") {
                self.breaks(
                    Pair { old: types.old.span, new: new.span },
                    format!("{} was added to a `@FixedSize` type", describe(types, new)),
                    "old and new programs disagree on its layout in shared memory",
                    "declare a new type",
                );
            } else if !is_union {
                self.added_field(types, new);
            }
        }
    }

    fn field(&self, types: Pair<&'a Definition>, fields: Pair<&Field>) {
        let (what, places) = (describe(types, fields.old), fields.map(|it| it.span));
        let checked = fields.map(|it| &it.ty);
        if !self.same_type(&what, Use::pair(types, checked), APPEND) {
            return;
        }
        if fields.map(|it| &it.name).differs() {
            let change = format!("{what} is now named `{}`", fields.new.name);
            self.warn(places, change, "the bytes are the same, so it must still mean the same");
        }
        let defaults = fields.map(|it| it.default.as_ref());
        if !self.is_same_default(checked, defaults) {
            let Pair { old, new } = defaults.map(|it| it.map_or("none".into(), show));
            let is_known = |version: &Version<'_>, ty: &Type| {
                ty.walk().all(|part| version.definition_of(part).is_none_or(|it| !it.is_missing()))
            };
            let are_known = is_known(self.old, checked.old) && is_known(self.new, checked.new);
            self.breaks(
                places,
                format!("the default of {what} changed from {old:.80} to {new:.80}"),
                "old and new programs mean different values by leaving it unset",
                if are_known { "keep the old default" } else { GIVE_FILES },
            );
        }
    }

    fn is_same_default(&self, types: Pair<&Type>, defaults: Pair<Option<&Value>>) -> bool {
        let is_same = match (defaults.old, defaults.new) {
            (Some(Value::Array(old)), Some(Value::Array(new))) => {
                let elements = types.map(|ty| &ty.parts()[0]);
                let is_same =
                    |(old, new)| self.is_same_default(elements, Pair { old, new }.map(Some));
                return old.len() == new.len() && old.iter().zip(new).all(is_same);
            }
            // An enumerator is named in full where the enum's file is missing.
            (Some(Value::Enumerator(old)), Some(Value::Enumerator(new)))
                if matches!(types.old.kind, TypeKind::Named(..)) =>
            {
                simple_name(old) == simple_name(new)
            }
            _ => !defaults.differs(),
        };
        let old = initial_number(self.old, types.old, defaults.old);
        is_same || old.is_some() && old == initial_number(self.new, types.new, defaults.new)
    }

    /// An old program never sends the field, so every language must start it with the same value.
    fn added_field(&self, types: Pair<&'a Definition>, new: &Field) {
        let Field { ty, default, .. } = new;
        let places = Pair { old: types.old.span, new: new.span };
        if ty.kind == TypeKind::ParcelableHolder {
            let hint = "programs still work, but Android's build refuses this version";
            let change = format!("{} is a new `ParcelableHolder`", describe(types, new));
            return self.warn(places, change, hint);
        }
        if ty.kind.is_primitive() || ty.nullable || default.is_some() {
            return;
        }
        let change = format!("{} is new, and has no default", describe(types, new));
        let element =
            ty.walk().find(|it| !matches!(it.kind, TypeKind::Array(_) | TypeKind::FixedArray(..)));
        let definition = element.and_then(|element| self.new.definition_of(element));
        let enumeration = definition.filter(|it| matches!(it.kind, Kind::Enum(_)));
        let is_array = element.is_some_and(|element| element != ty);
        match enumeration {
            Some(enumeration) if !is_array && self.new.has_zero(enumeration) => {}
            Some(enumeration) if !is_array => {
                let outcome = format!(
                    "an old program leaves it 0, which is no enumerator of `{}`",
                    enumeration.name
                );
                self.breaks(places, change, &outcome, "give it a default");
            }
            // Android's check takes an array of enums for an enum, so frozen versions have these.
            Some(enumeration) if self.new.has_zero(enumeration) => {
                self.warn(
                    places,
                    change,
                    "an old program leaves it null in Java; give it a default",
                );
            }
            None if definition.is_some_and(|it| it.is_missing()) => {
                let hint = "that is safe only for an enum with the value 0; to have it checked, add \
                            the other module's folder with `-I`";
                self.warn(places, change, hint);
            }
            _ => self.breaks(
                places,
                change,
                "an old program never sends it, so a new one in Java finds a null that its type \
                 forbids",
                "give it a default, or make it `@nullable`",
            ),
        }
    }
}

fn describe(types: Pair<&Definition>, field: &Field) -> String {
    format!("the field `{}.{}`", simple_name(&types.old.name), field.name)
}

/// What a primitive or an enum starts as, however that is written.
fn initial_number(version: &Version<'_>, ty: &Type, default: Option<&Value>) -> Option<Value> {
    let is_enum = version.definition_of(ty).is_some_and(|it| matches!(it.kind, Kind::Enum(_)));
    match (default, &ty.kind) {
        (Some(Value::Enumerator(name)), _) => version.enumerator(ty, name),
        (Some(value), _) => ty.kind.is_primitive().then(|| value.clone()),
        (None, TypeKind::Boolean) => Some(Value::Boolean(false)),
        (None, TypeKind::Char) => Some(Value::Char(0)),
        (None, TypeKind::Float | TypeKind::Double) => Some(Value::Float(0.0)),
        (None, kind) => (is_enum || kind.is_primitive()).then_some(Value::Integer(0)),
    }
}
