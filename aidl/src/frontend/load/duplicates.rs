//! Two definitions of one name. Projects copy files between apps, so only a difference matters.

use std::collections::{BTreeMap, HashMap};

use crate::diagnostic::{Counterpart, Finding, Report};
use crate::frontend::syntax::ast::{Declaration, DeclarationKind};
use crate::frontend::syntax::has_same_tokens;
use crate::source::{FileId, Source};

#[derive(Default)]
pub struct Duplicates {
    /// Whether two files differ in more than comments and layout.
    differs: HashMap<(FileId, FileId), bool>,
}

impl Duplicates {
    /// Warns that `left_out` loses to `chosen`, unless that changes nothing.
    pub fn check(
        &mut self,
        name: &str,
        chosen: &Declaration,
        left_out: &Declaration,
        sources: &[Source],
        report: &Report,
    ) {
        let files @ (one, other) = (chosen.name.span.file(), left_out.name.span.file());
        let differs = match (chosen.kind, left_out.kind) {
            (DeclarationKind::Unstructured, DeclarationKind::Unstructured) => {
                bindings(chosen) != bindings(left_out)
            }
            // A mere `parcelable Foo;` agrees with any definition.
            (_, DeclarationKind::Unstructured) => false,
            _ => *self
                .differs
                .entry(files)
                .or_insert_with(|| !has_same_tokens(&sources[one].text, &sources[other].text)),
        };
        if differs {
            report.add(Finding {
                is_error: false,
                span: Some(left_out.name.span),
                counterpart: Some((Counterpart::ChosenDefinition, chosen.name.span)),
                message: format!("`{name}` is defined again, and this definition is left out"),
                hint: "the two files differ: name only the folder of the one that you mean".into(),
            });
        }
    }
}

/// No back end reads `cpp_header`.
fn bindings(declaration: &Declaration) -> BTreeMap<&String, &String> {
    let read = declaration.bindings.iter().filter(|it| it.keyword != "cpp_header");
    read.map(|it| (&it.keyword, &it.text)).collect()
}
