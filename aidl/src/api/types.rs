//! The rule for the type of an argument, a result or a field: it stays the same, by name.

use super::{Comparison, Pair};
use crate::model::{Definition, Type, TypeKind, TypeParameter};

/// A type where it is used.
#[derive(Clone, Copy)]
pub struct Use<'a> {
    ty: &'a Type,
    /// Those of the enclosing type, which count by position.
    type_parameters: &'a [TypeParameter],
}

impl<'a> Use<'a> {
    pub(super) fn pair(within: Pair<&'a Definition>, types: Pair<&'a Type>) -> Pair<Self> {
        Pair {
            old: Self { ty: types.old, type_parameters: &within.old.type_parameters },
            new: Self { ty: types.new, type_parameters: &within.new.type_parameters },
        }
    }

    /// The type in full, with `parameter` giving the spelling of a type parameter.
    fn spell(self, parameter: &dyn Fn(&str) -> String) -> String {
        match &self.ty.erased_element {
            // `List<int>` travels as a raw list, whose reader still expects its own element.
            Some(element) => format!("List<{}>", spell_with(&element.kind, parameter)),
            None => spell_with(&self.ty.kind, parameter),
        }
    }

    fn identity(self) -> String {
        self.spell(&|name| {
            format!("{:?}", self.type_parameters.iter().position(|it| it.name == name))
        })
    }
}

impl Comparison<'_> {
    /// Tells whether it is the same. `what` names the argument, the result or the field.
    pub(super) fn same_type(&self, what: &str, uses: Pair<Use<'_>>, remedy: &str) -> bool {
        let places = uses.map(|it| it.ty.span);
        if uses.map(Use::identity).differs() {
            let Pair { old, new } = uses.map(|it| it.spell(&str::to_owned));
            let (change, outcome) = if old == new {
                (
                    format!("{what} is still `{new}`, but the type parameters have changed places"),
                    "the two sides fill it in with different types".to_owned(),
                )
            } else {
                (
                    format!("{what} changed from `{old}` to `{new}`"),
                    format!("what one side writes as `{old}`, the other reads as `{new}`"),
                )
            };
            self.breaks(places, change, &outcome, remedy);
            return false;
        }
        let mut parts = uses.old.ty.walk().zip(uses.new.ty.walk());
        if let Some((_, new)) = parts.find(|(old, new)| old.nullable != new.nullable) {
            let (state, reader) =
                if new.nullable { ("now", "an old") } else { ("no longer", "a new") };
            let hint = format!(
                "the bytes are the same, but a null that reaches {reader} program in Rust or C++ \
                 fails with `UnexpectedNull`"
            );
            self.warn(places, format!("{what} is {state} `@nullable`"), &hint);
        }
        true
    }
}

/// As in AIDL, with names in full and without annotations.
pub fn spell(kind: &TypeKind) -> String {
    spell_with(kind, &str::to_owned)
}

fn spell_with(kind: &TypeKind, parameter: &dyn Fn(&str) -> String) -> String {
    let part = |ty: &Type| spell_with(&ty.kind, parameter);
    match kind {
        TypeKind::Array(element) => part(element) + "[]",
        TypeKind::FixedArray(..) => {
            let (mut element, mut sizes) = (kind, String::new());
            while let TypeKind::FixedArray(inner, size) = element {
                sizes += &format!("[{size}]");
                element = &inner.kind;
            }
            spell_with(element, parameter) + &sizes
        }
        TypeKind::List(element) => format!("List<{}>", part(element)),
        TypeKind::Map(value) => format!("Map<String, {}>", part(value)),
        TypeKind::Named(name, arguments) if arguments.is_empty() => name.clone(),
        TypeKind::Named(name, arguments) => {
            format!("{name}<{}>", arguments.iter().map(part).collect::<Vec<_>>().join(", "))
        }
        TypeKind::Parameter(name) => parameter(name),
        TypeKind::Binder => "IBinder".into(),
        TypeKind::Java(java) => format!("{java:?}"),
        _ if kind.is_primitive() => format!("{kind:?}").to_lowercase(),
        _ => format!("{kind:?}"),
    }
}
