//! The order of classes and of headers. AIDL's types may refer to each other in any order, while
//! C++ must see a class before it can hold one by value, or name a type nested in it.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::{is_generated, names, outer};
use crate::diagnostic::Report;
use crate::graph::strong_components;
use crate::model::{Definition, Definitions, Kind, Type, TypeKind};
use crate::source::Span;

#[derive(Debug, Default)]
pub struct Layout {
    /// By top-level type.
    pub headers: BTreeMap<String, Header>,
    /// The types directly inside a type, in an order that compiles.
    pub nested: HashMap<String, Vec<String>>,
}

/// The other top-level types that a header deals with.
///
/// Headers that refer to each other form a chain: each includes the one before it at its top, and
/// the next one at its end. Whichever of them a program includes, all are read in the same order.
#[derive(Debug, Default)]
pub struct Header {
    pub included: BTreeSet<String>,
    /// Types of the same chain.
    pub declared: BTreeSet<String>,
    pub next: Option<String>,
}

/// A reference between two types of one scope, or between types nested in them.
struct Edge {
    from: usize,
    to: usize,
    /// A declaration of `to` is not enough.
    needs_definition: bool,
    span: Span,
}

impl Layout {
    pub fn new(definitions: &Definitions, report: &Report) -> Self {
        let types: Vec<_> = definitions.values().filter(|it| is_generated(it)).collect();
        let edges = edges(definitions, &types, report);
        let strict: Vec<_> = edges.iter().filter(|edge| edge.needs_definition).collect();
        let cycle = strong_components(&successors(types.len(), strict.iter().copied()));
        for edge in strict.iter().filter(|edge| cycle[edge.from] == cycle[edge.to]) {
            let (from, to) = (&types[edge.from].name, &types[edge.to].name);
            let message = format!("in C++, `{from}` and `{to}` must each come before the other");
            report.error(edge.span, message, "move a nested type to a file of its own");
        }

        // An order that looks only at one chain is the same in every run that generates part of it.
        let chain = strong_components(&successors(types.len(), &edges));
        let group = |id: usize| match outer(definitions, &types[id].name) {
            Some(outer) => (Some(&outer.name), None),
            None => (None, chain[id]),
        };
        let name = |id: usize| types[id].name.clone();
        let mut layout = Self::default();
        let mut last_in_chain = HashMap::new();
        let within_groups = strict.into_iter().filter(|edge| group(edge.from) == group(edge.to));
        for id in needed_first(types.len(), within_groups.collect()) {
            if let Some(outer) = group(id).0 {
                layout.nested.entry(outer.clone()).or_default().push(name(id));
                continue;
            }
            let previous = last_in_chain.insert(chain[id], name(id));
            if let Some(header) = previous.as_ref().and_then(|it| layout.headers.get_mut(it)) {
                header.next = Some(name(id));
            }
            let header = Header { included: previous.into_iter().collect(), ..Header::default() };
            layout.headers.insert(name(id), header);
        }
        for &Edge { from, to, .. } in &edges {
            match layout.headers.get_mut(&types[from].name) {
                Some(header) if chain[from] == chain[to] => header.declared.insert(name(to)),
                Some(header) => header.included.insert(name(to)),
                None => continue,
            };
        }
        layout
    }
}

fn edges(definitions: &Definitions, types: &[&Definition], report: &Report) -> Vec<Edge> {
    let ids: HashMap<&str, usize> = types.iter().map(|it| &*it.name).zip(0..).collect();
    // From the outermost type inwards.
    let path = |definition| {
        let mut path: Vec<_> =
            names::enclosing(definitions, definition).map(|it| ids[&*it.name]).collect();
        path.reverse();
        path
    };
    let mut edges = Vec::new();
    for &user in types {
        let user_path = path(user);
        for (position, ty) in user.member_types().enumerate() {
            let span = ty.span;
            let is_held = user.fields().get(position).is_some_and(|field| !field.is_boxed);
            let mut targets = Vec::new();
            collect_targets(definitions, ty, is_held, &mut targets);
            for (target, is_held) in targets {
                let target_path = path(target);
                let shared = user_path.iter().zip(&target_path).take_while(|(a, b)| a == b).count();
                match (user_path.get(shared), target_path.get(shared)) {
                    (Some(&from), Some(&to)) => {
                        let needs_definition = match target.kind {
                            _ if target_path.len() > shared + 1 => true,
                            Kind::Enum(_) => true,
                            Kind::Interface(_) => false,
                            // The methods of a generic type are in its header.
                            _ => is_held || !user.type_parameters.is_empty(),
                        };
                        edges.push(Edge { from, to, needs_definition, span });
                    }
                    (Some(_), None) if is_held => {
                        let message = "in C++, a nested type cannot hold the type that it is in";
                        report.error(span, message, "move it out, or use `@nullable(heap=true)`");
                    }
                    _ => {}
                }
            }
        }
    }
    edges
}

/// The generated types that `ty` names, each with whether its bytes are part of the holder's.
fn collect_targets<'a>(
    definitions: &'a Definitions,
    ty: &Type,
    is_held: bool,
    targets: &mut Vec<(&'a Definition, bool)>,
) {
    let holds_parts = match &ty.kind {
        TypeKind::Named(name, _) => {
            let target = &definitions[name];
            if is_generated(target) {
                targets.push((target, is_held && !matches!(target.kind, Kind::Interface(_))));
            }
            true
        }
        kind => matches!(kind, TypeKind::FixedArray(..)),
    };
    for part in ty.parts() {
        collect_targets(definitions, part, is_held && holds_parts, targets);
    }
}

fn successors<'e>(count: usize, edges: impl IntoIterator<Item = &'e Edge>) -> Vec<Vec<usize>> {
    let mut successors = vec![Vec::new(); count];
    edges.into_iter().for_each(|edge| successors[edge.from].push(edge.to));
    successors
}

/// Each node after those that it needs, and otherwise by number. Nodes on a cycle are left out.
fn needed_first(count: usize, edges: Vec<&Edge>) -> Vec<usize> {
    let (mut unmet, mut users) = (vec![0_usize; count], vec![Vec::new(); count]);
    for edge in edges {
        unmet[edge.from] += 1;
        users[edge.to].push(edge.from);
    }
    let mut ready: BTreeSet<_> = (0..count).filter(|&id| unmet[id] == 0).collect();
    let mut order = Vec::new();
    while let Some(id) = ready.pop_first() {
        order.push(id);
        for &user in &users[id] {
            unmet[user] -= 1;
            if unmet[user] == 0 {
                ready.insert(user);
            }
        }
    }
    order
}
