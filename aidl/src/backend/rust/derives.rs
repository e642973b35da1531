//! Which traits each parcelable and union derives in Rust.
//!
//! A type gets a standard trait only if all its fields have it, so that the output compiles.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::RustOptions;
use crate::diagnostic::Report;
use crate::model::{Definition, Definitions, Field, JavaType, Kind, Type, TypeKind};

/// The traits that a type gets unasked, where its fields allow.
const AUTOMATIC: [&str; 2] = ["Clone", "PartialEq"];

/// The traits of `@RustDerive`, each with all those that it needs.
const STANDARD: [(&str, &[&str]); 7] = [
    ("Clone", &[]),
    ("PartialEq", &[]),
    ("Copy", &["Clone"]),
    ("Eq", &["PartialEq"]),
    ("PartialOrd", &["PartialEq"]),
    ("Ord", &["PartialEq", "Eq", "PartialOrd"]),
    ("Hash", &[]),
];

/// How a type comes to want a trait.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Demand {
    None,
    Automatic,
    Annotation,
    /// It is always derived, since the user may implement by hand what it needs.
    Option,
}

/// Why a field lacks a trait.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Obstacle<'a> {
    /// One of Rust's or the library's types lacks it.
    Builtin,
    /// This definition does, or is not known to have it.
    Named(&'a str),
}

/// The traits of each parcelable and union.
pub struct Derives<'a> {
    options: &'a RustOptions,
    traits: [Trait<'a>; STANDARD.len()],
}

impl<'a> Derives<'a> {
    /// Reports the traits that were asked for and cannot be had.
    pub fn choose(definitions: &'a Definitions, options: &'a RustOptions, report: &Report) -> Self {
        let traits = STANDARD.map(|(name, _)| Trait::new(name, definitions, options));
        let is_own = |it: &&Definition| is_derived(it, options) && options.module_of(it).is_none();
        let derives = Self { options, traits };
        for definition in definitions.values().filter(is_own) {
            derives.report_obstacles(definition, report);
            derives.report_missing_supertraits(definition, report);
        }
        derives
    }

    /// An enum has the standard traits anyway, and gets only those that an option adds.
    pub fn of(&self, definition: &'a Definition) -> Vec<&'a str> {
        let by_option = self.options.derives_of(definition).iter().map(String::as_str);
        if !is_derived(definition, self.options) {
            return by_option.collect();
        }
        let implied = self.traits.iter().filter(|it| it.demand(definition) == Demand::Annotation);
        let is_lacking = |name: &str| {
            self.traits.iter().any(|it| it.name == name && it.lacking.contains(&*definition.name))
        };
        let mut derives: Vec<&str> = AUTOMATIC.into();
        definition.annotations.flags("RustDerive").for_each(|name| derives.push(name));
        derives.extend(by_option.chain(implied.map(|it| -> &str { it.name })));
        derives.retain(|name| !is_lacking(name));
        derives
    }

    fn report_obstacles(&self, definition: &'a Definition, report: &Report) {
        let mut blocked: BTreeMap<_, Vec<&str>> = BTreeMap::new();
        for it in self.traits.iter().filter(|it| it.demand(definition) >= Demand::Annotation) {
            let obstacle = |field| Some((it.obstacle(definition, field)?, &*field.name));
            if let Some(cause) = definition.fields().iter().filter_map(obstacle).min() {
                blocked.entry((cause, it.demand(definition))).or_default().push(it.name);
            }
        }
        let name = &definition.name;
        for (((obstacle, field), demand), traits) in blocked {
            let span = definition.fields().iter().find(|it| it.name == field).map(|it| it.ty.span);
            let traits = traits.join("`, `");
            let lack = format!("the field `{field}` lacks `{traits}`");
            match (obstacle, demand) {
                (Obstacle::Builtin, Demand::Option) => {
                    let hint = format!("drop the option that derives it for `{name}`");
                    report.error(span, lack, hint);
                }
                (Obstacle::Named(part), Demand::Option) => report.warning(
                    span,
                    format!("{lack}, which an option derives for `{name}`"),
                    format!("derive it for `{part}` too, unless you implement it by hand"),
                ),
                (obstacle, _) => report.warning(
                    span,
                    format!("{lack}, so `{name}` goes without"),
                    match obstacle {
                        Obstacle::Builtin => "take it out of `@RustDerive`".into(),
                        Obstacle::Named(part) => format!(
                            "derive it for `{part}` too; if you implement it by hand, derive it \
                             for `{name}` with `--derive` or `derive`"
                        ),
                    },
                ),
            }
        }
    }

    fn report_missing_supertraits(&self, definition: &'a Definition, report: &Report) {
        let name = &definition.name;
        for (it, (_, needed)) in self.traits.iter().zip(STANDARD) {
            let is_missing = |other: &&Trait<'_>| {
                needed.contains(&other.name) && other.lacking.contains(&**name)
            };
            if it.demand(definition) == Demand::Option
                && let Some(missing) = self.traits.iter().find(is_missing)
            {
                report.warning(
                    definition.span,
                    format!("`{name}` lacks `{}`, which its `{}` needs", missing.name, it.name),
                    "derive that too, unless you implement it by hand",
                );
            }
        }
    }
}

/// Whether the compiler chooses the type's traits, here or in the crate that generated it.
fn is_derived(definition: &Definition, options: &RustOptions) -> bool {
    matches!(definition.kind, Kind::Parcelable(_) | Kind::Union(_))
        && options.type_of(definition).is_none()
}

/// One standard trait, and the types that go without it.
struct Trait<'a> {
    name: &'static str,
    definitions: &'a Definitions,
    options: &'a RustOptions,
    /// Of those that [`is_derived`] holds for.
    lacking: HashSet<&'a str>,
}

impl<'a> Trait<'a> {
    fn new(name: &'static str, definitions: &'a Definitions, options: &'a RustOptions) -> Self {
        let mut this = Self { name, definitions, options, lacking: HashSet::new() };
        let mut holders: HashMap<&str, Vec<&str>> = HashMap::new();
        let mut pending = Vec::new();
        for definition in definitions.values().filter(|it| is_derived(it, options)) {
            let fields = definition.fields();
            match this.demand(definition) {
                Demand::Option => {}
                Demand::None => pending.push(&*definition.name),
                _ if fields.iter().any(|field| this.obstacle(definition, field).is_some()) => {
                    pending.push(&definition.name);
                }
                _ => {
                    for part in fields.iter().flat_map(|field| this.parts(definition, field)) {
                        if let TypeKind::Named(part, _) = &part.kind {
                            holders.entry(part).or_default().push(&definition.name);
                        }
                    }
                }
            }
        }
        while let Some(name) = pending.pop() {
            if this.lacking.insert(name) {
                pending.extend(holders.get(name).into_iter().flatten());
            }
        }
        this
    }

    fn demand(&self, definition: &Definition) -> Demand {
        let by_option = self.options.derives_of(definition);
        let needs_this = |asked: &str| {
            asked == self.name
                || STANDARD.iter().any(|(name, all)| *name == asked && all.contains(&self.name))
        };
        if by_option.iter().any(|path| path.rsplit("::").next() == Some(self.name)) {
            Demand::Option
        } else if definition
            .annotations
            .flags("RustDerive")
            .any(|it| needs_this(it) && by_option.iter().all(|other| other != it))
        {
            Demand::Annotation
        } else if AUTOMATIC.contains(&self.name) {
            Demand::Automatic
        } else {
            Demand::None
        }
    }

    /// The types in a field that must have the trait. What a user's own type implements cannot be
    /// seen from here, so a holder that asks for the trait vouches for it.
    fn parts(&self, holder: &Definition, field: &'a Field) -> Vec<&'a Type> {
        let vouches = self.demand(holder) >= Demand::Annotation;
        let (mut parts, mut pending) = (Vec::new(), vec![&field.ty]);
        while let Some(ty) = pending.pop() {
            let is_foreign = self.definition_of(ty).is_some_and(|it| match it.kind {
                Kind::Interface(_) => false,
                Kind::Opaque => true,
                _ => self.options.type_of(it).is_some(),
            });
            if !(vouches && is_foreign) {
                parts.push(ty);
                pending.extend(ty.parts());
            }
        }
        parts
    }

    fn obstacle(&self, holder: &Definition, field: &'a Field) -> Option<Obstacle<'a>> {
        if field.is_boxed && self.name == "Copy" {
            return Some(Obstacle::Builtin);
        }
        let obstacle = |part: &'a Type| {
            let Some(definition) = self.definition_of(part) else {
                return (!self.is_on_builtin(&part.kind)).then_some(Obstacle::Builtin);
            };
            let lacks = match definition.kind {
                Kind::Interface(_) => return (self.name == "Copy").then_some(Obstacle::Builtin),
                Kind::Enum(_) => false,
                _ if self.options.type_of(definition).is_some() => {
                    self.demand(definition) < Demand::Annotation
                }
                // A stand-in has every trait, but another crate may have found the real type.
                Kind::Opaque => self.options.module_of(holder).is_some(),
                _ => self.lacking.contains(&*definition.name),
            };
            lacks.then_some(Obstacle::Named(&definition.name))
        };
        self.parts(holder, field).into_iter().filter_map(obstacle).min()
    }

    fn definition_of(&self, ty: &Type) -> Option<&'a Definition> {
        self.definitions.get(ty.name()?)
    }

    /// For a container: whether it has the trait if its elements do.
    fn is_on_builtin(&self, kind: &TypeKind) -> bool {
        use TypeKind::*;
        let only = |traits: &[&str]| traits.contains(&self.name);
        match kind {
            Boolean | Byte | Char | Int | Long | FixedArray(..) | Parameter(_) | Named(..) => true,
            Float | Double => only(&["Clone", "Copy", "PartialEq", "PartialOrd"]),
            String | Binder | Array(_) | List(_) | Map(_) => self.name != "Copy",
            FileDescriptor | ParcelFileDescriptor => only(&["PartialEq", "Eq"]),
            ParcelableHolder => only(&["Clone", "PartialEq", "Eq"]),
            Java(JavaType::CharSequence | JavaType::ComponentName | JavaType::Uri) => {
                self.name != "Copy"
            }
            Java(JavaType::Rect) => only(&["Clone", "Copy", "PartialEq", "Eq", "Hash"]),
            Java(_) => only(&AUTOMATIC),
        }
    }
}
