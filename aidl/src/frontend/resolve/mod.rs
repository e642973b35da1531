//! From syntax trees to checked [`Definitions`]: the inputs, and every type that they use.
//!
//! The [`Index`] says what a name means, and never changes. The [`Evaluator`] remembers the values
//! of constants, and the [`Worklist`] what is left to define. All else is rules, which are functions
//! of a [`Scope`]. A rule that gives `None` has reported why.

mod annotations;
mod arithmetic;
mod builtin;
mod constants;
mod declaration;
mod evaluator;
mod fixed_size;
mod imports;
mod index;
mod interface;
mod recursion;
mod scope;
mod structure;
mod types;
mod versioning;
mod worklist;

use self::evaluator::Evaluator;
use self::index::Index;
use self::scope::Scope;
use self::worklist::Worklist;
use super::load::Loaded;
use super::options::Options;
use crate::diagnostic::Report;
use crate::model::{Definition, Definitions, Type};

pub fn resolve(loaded: &Loaded, options: &Options, report: &Report) -> Definitions {
    let index = Index::new(loaded, options, report);
    let mut evaluator = Evaluator::default();
    let mut worklist = Worklist::of_inputs(&index, loaded.input_count);
    let mut definitions = Definitions::new();
    while let Some(id) = worklist.next() {
        let scope = Scope { id, index: &index, loaded, options, report };
        let definition = declaration::define(scope, &mut evaluator);
        for used in definition.member_types().flat_map(Type::walk) {
            let Some(name) = used.name() else { continue };
            match index.find(id, name) {
                Some(used) => worklist.add(used),
                None if definitions.contains_key(name) => {}
                None => _ = definitions.insert(name.into(), Definition::missing(name, used.span)),
            }
        }
        if !scope.entry().is_shadowed {
            definitions.insert(definition.name.clone(), definition);
        }
    }
    recursion::box_recursive_fields(&mut definitions, options, report);
    imports::check_unused(&index, loaded, options, &definitions, report);
    forget_broken_files(&mut definitions, report);
    definitions
}

/// What is left of a broken file may lack a member, which would shift every code and field after
/// it. Tools that decode parcels must not go by that.
fn forget_broken_files(definitions: &mut Definitions, report: &Report) {
    let broken = report.files_with_errors();
    for (name, definition) in definitions {
        if broken.contains(&definition.span.file()) {
            *definition = Definition::missing(name, definition.span);
        }
    }
}
