//! The rules for a type as a whole: that it stays, and keeps its kind and its annotations.

use super::{Comparison, Pair};
use crate::model::{Definition, Kind, Origin, TypeKind};
use crate::source::Span;

impl<'a> Comparison<'a> {
    /// Compares every type of the old version, and counts them.
    pub(super) fn declarations(&self) -> usize {
        let mut count = 0;
        for name in self.old.definitions.keys() {
            let Some(old) = self.old.get(name) else { continue };
            let (outer, simple) = name.rsplit_once('.').unwrap_or(("", name));
            let outer = self.old.get(outer);
            // A union's `Tag` only repeats its fields.
            if simple == "Tag" && outer.is_some_and(|it| matches!(it.kind, Kind::Union(_))) {
                continue;
            }
            count += 1;
            match self.new.get(name) {
                Some(new) => self.declaration(Pair { old, new }),
                None => self.removed(old, outer),
            }
        }
        count
    }

    fn removed(&self, old: &Definition, outer: Option<&Definition>) {
        const REMEDY: &str = "keep it, and mark it `@deprecated`";
        let (name, span) = (&old.name, old.span);
        let outcome = match old.kind {
            Kind::Interface(_) => "old clients find no service that answers to its descriptor",
            _ => "no new program can read the values of it that old programs send",
        };
        match outer.map(|outer| self.new.get(&outer.name)) {
            Some(Some(outer)) => {
                let places = Pair { old: span, new: outer.span };
                self.breaks(places, format!("the type `{name}` was removed"), outcome, REMEDY);
            }
            None if old.origin == Origin::Input => self.report.error(
                self.in_old_file(span),
                format!("the type `{name}` was removed: it is not in {}", self.new.label),
                format!("at run time, {outcome}; {REMEDY}"),
            ),
            // It went with its outer type, or is another module's and counts by its name alone.
            _ => {}
        }
    }

    fn declaration(&self, types: Pair<&'a Definition>) {
        let (name, places) = (&types.old.name, types.map(|it| it.span));
        let kinds = types.map(|it| describe(&it.kind));
        if kinds.differs() {
            let change = format!("`{name}` was {}, and is now {}", kinds.old, kinds.new);
            let outcome = "each side takes the other's bytes for something else";
            return self.breaks(places, change, outcome, "give the new type a name of its own");
        }
        let counts = types.map(|it| it.type_parameters.len());
        if counts.differs() {
            let Pair { old, new } = counts;
            let change = format!("the type parameters of `{name}` went from {old} to {new}");
            let outcome = "old and new programs disagree on what it holds";
            return self.breaks(places, change, outcome, "give the new type a name of its own");
        }
        self.stability(types);
        match (&types.old.kind, &types.new.kind) {
            (Kind::Interface(old), Kind::Interface(new)) => {
                self.interface(types, Pair { old, new })
            }
            (Kind::Enum(old), Kind::Enum(new)) => self.backing(types, Pair { old, new }),
            (Kind::Opaque, _) => {}
            _ => self.fields(types),
        }
        self.constants(types);
    }

    fn stability(&self, types: Pair<&Definition>) {
        // A nested type inherits the annotation, and is not reported for its outer type's change.
        if types.map(|it| it.is_vintf).differs() {
            let outcome = "binders and `ParcelableHolder`s carry their stability in the parcel, \
                           and a peer refuses one that it does not expect";
            self.require_same_annotation(types, "VintfStability", outcome);
        }
        let outcome = "old and new programs disagree on whether its layout in shared memory is \
                       fixed, and on the size of a union's tag";
        self.require_same_annotation(types, "FixedSize", outcome);
    }

    fn require_same_annotation(&self, types: Pair<&Definition>, name: &str, outcome: &str) {
        let is_annotated = types.map(|it| it.annotations.has(name));
        if is_annotated.differs() {
            let verb = if is_annotated.new { "gained" } else { "lost" };
            let change = format!("`{}` {verb} `@{name}`", types.old.name);
            let places = types.map(|it| place_of_annotation(it, name));
            self.breaks(places, change, outcome, "leave the annotation as it was");
        }
    }

    fn backing(&self, types: Pair<&Definition>, backings: Pair<&TypeKind>) {
        if backings.differs() {
            let Pair { old, new } = backings.map(super::types::spell);
            self.breaks(
                types.map(|it| place_of_annotation(it, "Backing")),
                format!("`{}` was backed by `{old}`, and now by `{new}`", types.old.name),
                "the two sides disagree on the size of its values, alone or in arrays",
                "declare a second enum for the wider values",
            );
        }
    }
}

/// Or of the type's name, if it lacks the annotation.
pub fn place_of_annotation(definition: &Definition, name: &str) -> Span {
    definition.annotations.span(name).unwrap_or(definition.span)
}

fn describe(kind: &Kind) -> &'static str {
    match kind {
        Kind::Interface(_) => "an interface",
        Kind::Parcelable(_) => "a parcelable with fields",
        Kind::Union(_) => "a union",
        Kind::Enum(_) => "an enum",
        Kind::Opaque => "a parcelable that is only declared",
    }
}
