//! The rules for an interface: each old method keeps its code, and what travels in both directions.

use std::collections::HashMap;

use super::declaration::place_of_annotation;
use super::types::{Use, spell};
use super::{Comparison, Pair};
use crate::model::{Argument, Definition, Direction, Interface, Method, Value, simple_name};

const ADD_METHOD: &str = "keep the old method, and add a new one at the end";

impl<'a> Comparison<'a> {
    pub(super) fn interface(&self, types: Pair<&'a Definition>, both: Pair<&'a Interface>) {
        self.interface_annotations(types, both);
        let by_name: HashMap<_, _> = types.new.written_methods().map(|it| (&it.name, it)).collect();
        let by_code: HashMap<_, _> = types.new.written_methods().map(|it| (it.code, it)).collect();
        for old in types.old.written_methods() {
            let Method { name, code, .. } = old;
            let label = format!("{}.{name}", simple_name(&types.old.name));
            let heir = by_code.get(code);
            let outcome = match heir {
                Some(heir) => {
                    format!("an old client that calls `{name}` runs `{}`", heir.name)
                }
                None if old.oneway => format!("an old client's call of `{name}` is lost"),
                None => format!("an old client's call of `{name}` fails with `UnknownTransaction`"),
            };
            let Some(&new) = by_name.get(name) else {
                let instead = heir.map_or(types.new.span, |heir| heir.span);
                let places = Pair { old: old.span, new: instead };
                let remedy = "keep it in its place, and mark it `@deprecated`";
                self.breaks(places, format!("the method `{label}` was removed"), &outcome, remedy);
                continue;
            };
            let methods = Pair { old, new };
            if new.code != *code {
                self.breaks(
                    methods.map(|it| it.id_span.unwrap_or(it.span)),
                    format!("the code of `{label}` changed from {code} to {}", new.code),
                    &outcome,
                    "keep the order and the ids of the methods, and add new ones at the end",
                );
            }
            self.method(types, &label, methods);
        }
    }

    fn interface_annotations(&self, types: Pair<&Definition>, both: Pair<&Interface>) {
        let name = &types.old.name;
        let places = |annotation| types.map(|it| place_of_annotation(it, annotation));
        let descriptors = both.map(|it| &it.descriptor);
        if descriptors.differs() {
            let Pair { old, new } = descriptors;
            self.breaks(
                places("Descriptor"),
                format!("the descriptor of `{name}` changed from {old:?} to {new:?}"),
                "each side refuses every call of the other, as meant for another interface",
                &format!("write `@Descriptor(value={old:?})`"),
            );
        }
        let is_versioned = both.map(|it| it.methods.iter().any(|method| method.answer.is_some()));
        if is_versioned.old && !is_versioned.new {
            self.breaks(
                places("VersionSupport"),
                format!("`{name}` lost `@VersionSupport`"),
                "an old client's call of `getInterfaceVersion` fails with `UnknownTransaction`",
                "keep the annotation, and raise its number",
            );
        }
        if both.map(|it| it.is_sensitive).differs() {
            let verb = if both.new.is_sensitive { "gained" } else { "lost" };
            let hint =
                "calls still work, but only one version's clients have their buffers cleared";
            self.warn(places("SensitiveData"), format!("`{name}` {verb} `@SensitiveData`"), hint);
        }
    }

    fn method(&self, types: Pair<&'a Definition>, label: &str, methods: Pair<&'a Method>) {
        let places = methods.map(|it| it.span);
        if methods.map(|it| it.oneway).differs() {
            let (state, outcome) = if methods.new.oneway {
                ("now", "an old client waits for a status that a new service never writes")
            } else {
                ("no longer", "a new client waits for a status that an old service never writes")
            };
            self.breaks(places, format!("`{label}` is {state} `oneway`"), outcome, ADD_METHOD);
        }
        let permissions = Pair {
            old: permissions(types.old, methods.old),
            new: permissions(types.new, methods.new),
        };
        if permissions.differs() && !permissions.new.is_empty() {
            let hint = "on Android, an old client that lacks it gets a `SecurityException`";
            self.warn(places, format!("`{label}` enforces another permission than it did"), hint);
        }
        self.result(types, label, methods);
        self.arguments(types, label, methods);
    }

    fn result(&self, types: Pair<&'a Definition>, label: &str, methods: Pair<&'a Method>) {
        let results = methods.map(|it| it.result.as_ref());
        let what = format!("the result of `{label}`");
        if let Pair { old: Some(old), new: Some(new) } = results {
            self.same_type(&what, Use::pair(types, Pair { old, new }), ADD_METHOD);
        } else if results.differs() {
            let Pair { old, new } =
                results.map(|it| it.map_or("void".into(), |it| spell(&it.kind)));
            self.breaks(
                methods.map(|it| it.result.as_ref().map_or(it.span, |ty| ty.span)),
                format!("{what} changed from `{old}` to `{new}`"),
                "one version's clients read a result that the other's services never write",
                ADD_METHOD,
            );
        }
    }

    fn arguments(&self, types: Pair<&'a Definition>, label: &str, methods: Pair<&'a Method>) {
        let arguments = methods.map(|it| &it.arguments);
        let (old_count, new_count) = (arguments.old.len(), arguments.new.len());
        if old_count != new_count {
            return self.breaks(
                methods.map(|it| it.span),
                format!("the arguments of `{label}` went from {old_count} to {new_count}"),
                "one side reads an argument that the other never wrote",
                ADD_METHOD,
            );
        }
        let old_by_name: HashMap<_, _> = arguments.old.iter().map(|it| (&it.name, it)).collect();
        let new_by_name: HashMap<_, _> = arguments.new.iter().map(|it| (&it.name, it)).collect();
        for (old, new) in arguments.old.iter().zip(arguments.new) {
            let both = Pair { old, new };
            let (Argument { name, .. }, new_name) = (old, &new.name);
            let what = format!("the argument `{name}` of `{label}`");
            let places = both.map(|it| it.ty.span.to(it.span));
            // Names do not travel, so a new name is harmless unless one has gone to another place.
            if name != new_name
                && (new_by_name.contains_key(name) || old_by_name.contains_key(new_name))
            {
                let outcome =
                    format!("what an old client passes as `{name}` is read as `{new_name}`");
                self.breaks(places, format!("{what} has moved"), &outcome, ADD_METHOD);
                continue;
            }
            self.same_type(&what, Use::pair(types, both.map(|it| &it.ty)), ADD_METHOD);
            let directions = both.map(|it| keyword(it.direction));
            if directions.differs() {
                self.breaks(
                    places,
                    format!("{what} changed from `{}` to `{}`", directions.old, directions.new),
                    "one side looks for it in a request or a reply that the other left it out of",
                    ADD_METHOD,
                );
            }
        }
    }
}

/// The parameters of each `@EnforcePermission` that applies to a method.
fn permissions<'a>(
    interface: &'a Definition,
    method: &'a Method,
) -> Vec<&'a (&'static str, Value)> {
    let enforced =
        [&interface.annotations, &method.annotations].map(|it| it.get("EnforcePermission"));
    enforced.into_iter().flatten().flat_map(|it| &it.parameters).collect()
}

fn keyword(direction: Direction) -> &'static str {
    match direction {
        Direction::In => "in",
        Direction::Out => "out",
        Direction::InOut => "inout",
    }
}
