//! The parser's state, and the steps that every grammar rule is made of.

use super::ast::Name;
use super::lexer::{Kind, Lexer, Token};
use crate::diagnostic::Report;
use crate::limits;
use crate::source::{FileId, Source, Span};

const KEYWORDS: &[&str] = &[
    "const",
    "enum",
    "false",
    "import",
    "in",
    "inout",
    "interface",
    "oneway",
    "out",
    "package",
    "parcelable",
    "true",
];

/// The error is in the report already.
pub struct Reported;

pub type Parsed<T> = Result<T, Reported>;

pub struct Parser<'a> {
    lexer: Lexer<'a>,
    pub token: Token<'a>,
    pub previous: Span,
    pub source: &'a Source,
    pub report: &'a Report,
    pub mentions: Vec<String>,
    /// How many `{` are open, which tells recovery where the broken member ends.
    pub open_braces: usize,
    /// Those that were left out because they could not be decoded.
    pub lost_docs: Vec<Span>,
    depth: usize,
}

impl<'a> Parser<'a> {
    pub fn new(file: FileId, source: &'a Source, report: &'a Report) -> Self {
        let mut lexer = Lexer::new(file, &source.text);
        let token = lexer.next();
        let previous = Span::new(file, 0..0);
        Self {
            lexer,
            token,
            previous,
            source,
            report,
            mentions: vec![],
            open_braces: 0,
            lost_docs: vec![],
            depth: 0,
        }
    }

    pub fn peek(&self) -> Token<'a> {
        self.lexer.clone().next()
    }

    pub fn advance(&mut self) -> Token<'a> {
        let token = std::mem::replace(&mut self.token, self.lexer.next());
        self.previous = token.span;
        match token.text {
            "{" => self.open_braces += 1,
            "}" => self.open_braces = self.open_braces.saturating_sub(1),
            _ => {}
        }
        token
    }

    pub fn at(&self, text: &str) -> bool {
        self.token.text == text
    }

    pub fn is_done(&self) -> bool {
        self.token.kind == Kind::End || self.report.is_full(self.previous.file())
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.at(text);
        if found {
            self.advance();
        }
        found
    }

    pub fn expect(&mut self, text: &str, hint: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { self.expected(&format!("`{text}`"), hint) }
    }

    /// A `;` that is missing at the end of a line spoils nothing that follows.
    pub fn semicolon(&mut self, hint: &str) -> Parsed<()> {
        if self.eat(";") {
            return Ok(());
        }
        let gap = &self.source.text[self.previous.range().end..self.token.span.range().start];
        if !gap.contains('\n') && !self.at("}") {
            return self.expected("`;`", hint);
        }
        self.report.error(self.previous.after(), "expected `;`", hint);
        Ok(())
    }

    pub fn fail<T>(&mut self, span: Span, message: &str, hint: &str) -> Parsed<T> {
        self.report.error(span, message, hint);
        Err(Reported)
    }

    pub fn expected<T>(&mut self, what: &str, hint: &str) -> Parsed<T> {
        let Token { kind, text, span, .. } = self.token;
        match kind {
            Kind::Invalid(message, hint) => self.fail(span, message, hint),
            Kind::End => self.fail(
                self.previous.after(),
                &format!("expected {what}, but the file ends"),
                hint,
            ),
            _ => self.fail(span, &format!("expected {what}, found `{text:.40}`"), hint),
        }
    }

    pub fn word(&mut self, what: &str, hint: &str) -> Parsed<Name> {
        if self.token.kind == Kind::Word && KEYWORDS.contains(&self.token.text) {
            return self.expected(what, &format!("`{}` is a keyword of AIDL", self.token.text));
        }
        if self.token.kind != Kind::Word {
            return self.expected(what, hint);
        }
        let Token { text, span, .. } = self.advance();
        self.check_length(text, span)?;
        Ok(Name { text: text.to_owned(), span })
    }

    pub fn qualified_name(&mut self, what: &str, hint: &str) -> Parsed<Name> {
        let mut name = self.word(what, hint)?;
        while self.eat(".") {
            // A keyword may be a later segment, since after a dot nothing is ambiguous.
            if self.token.kind != Kind::Word {
                return self.expected("a name", "name each type in full: AIDL has no wildcards");
            }
            let segment = self.advance();
            name.text.extend([".", segment.text]);
            name.span = name.span.to(segment.span);
            self.check_length(&name.text, name.span)?;
        }
        Ok(name)
    }

    fn check_length(&mut self, name: &str, span: Span) -> Parsed<()> {
        self.check_limit(name.len(), limits::NAME_LENGTH, span, "this name is too long")
    }

    pub fn check_limit(
        &mut self,
        count: usize,
        limit: usize,
        span: Span,
        message: &str,
    ) -> Parsed<()> {
        if count <= limit {
            Ok(())
        } else {
            self.fail(span, message, &format!("the limit is {limit}"))
        }
    }

    /// Items between commas, up to and including `close`. A trailing comma is fine.
    pub fn list<T>(
        &mut self,
        close: &str,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            items.push(item(self)?);
            if !self.at(close) && !self.eat(",") {
                return self.expected(&format!("`,` or `{close}`"), "commas separate the items");
            }
        }
        Ok(items)
    }

    /// Every rule that recurses goes through here, which bounds the stack in all later stages.
    pub fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let message = "this is nested too deeply";
        self.check_limit(self.depth + 1, limits::NESTING, self.token.span, message)?;
        self.depth += 1;
        let result = rule(self);
        self.depth -= 1;
        result
    }

    /// Skips the rest of a broken item that began with `level` braces open, up to its `end`.
    pub fn recover(&mut self, level: usize, end: &str) {
        while self.token.kind != Kind::End {
            if self.at("}") && self.open_braces == level && level > 0 {
                return;
            }
            let skipped = self.advance().text;
            if self.open_braces == level && (skipped == end || skipped == "}" && !self.at(end)) {
                return;
            }
        }
    }
}
