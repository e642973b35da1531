//! The declaration that a rule is applied in, and what the rule may look at.

use std::collections::HashSet;

use super::index::{Entry, EntryId, Index};
use crate::diagnostic::Report;
use crate::frontend::load::Loaded;
use crate::frontend::options::Options;
use crate::frontend::syntax::ast::{Declaration, DeclarationKind, Name};
use crate::source::Span;

#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub id: EntryId,
    pub index: &'a Index<'a>,
    pub loaded: &'a Loaded,
    pub options: &'a Options,
    pub report: &'a Report,
}

impl<'a> Scope<'a> {
    /// The scope of another declaration.
    pub fn of(self, id: EntryId) -> Self {
        Self { id, ..self }
    }

    pub fn entry(self) -> &'a Entry<'a> {
        &self.index.entries()[self.id]
    }

    pub fn declaration(self) -> &'a Declaration {
        self.entry().declaration
    }

    /// By qualified name. `None` if no file declares it.
    pub fn declaration_of(self, name: &str) -> Option<&'a Declaration> {
        self.index.get(name).map(|id| self.of(id).declaration())
    }

    pub fn is_enum(self, name: &str) -> bool {
        self.declaration_of(name).is_some_and(|it| it.kind == DeclarationKind::Enum)
    }

    pub fn text_at(self, span: Span) -> &'a str {
        &self.loaded.sources[span.file()].text[span.range()]
    }

    pub fn refuse<T>(
        self,
        span: Span,
        message: impl AsRef<str>,
        hint: impl AsRef<str>,
    ) -> Option<T> {
        self.report.error(span, message, hint);
        None
    }

    pub fn check_unique<'n>(self, names: impl IntoIterator<Item = &'n Name>) {
        let mut seen = HashSet::new();
        for name in names.into_iter().filter(|name| !seen.insert(&name.text)) {
            let message = format!("`{}` is declared twice", name.text);
            self.report.error(name.span, message, "rename one");
        }
    }
}
