//! From text to a tree. Nothing here knows what a name means.

pub mod ast;
mod declaration;
mod expression;
mod lexer;
mod literal;
mod parser;

use crate::diagnostic::Report;
use crate::source::{FileId, Source};

/// Parses as much as it can: a broken member or declaration is reported and left out.
pub fn parse(file: FileId, source: &Source, report: &Report) -> ast::File {
    parser::Parser::new(file, source, report).file(ast::File::default())
}

pub fn parse_preprocessed(file: FileId, source: &Source, report: &Report) -> ast::File {
    let start = ast::File { is_preprocessed: true, ..ast::File::default() };
    parser::Parser::new(file, source, report).file(start)
}

/// Whether the text is a name such as `com.example.Book`.
pub fn is_qualified_name(text: &str) -> bool {
    text.split('.').all(|word| {
        word.starts_with(|c: char| !c.is_ascii_digit()) && word.bytes().all(lexer::is_word_byte)
    })
}

/// Whether two texts differ in nothing but comments and layout.
pub fn has_same_tokens(one: &str, other: &str) -> bool {
    let tokens = |text| {
        let mut lexer = lexer::Lexer::new(0, text);
        let next = move || Some(lexer.next()).filter(|token| token.kind != lexer::Kind::End);
        std::iter::from_fn(next).map(|token| token.text)
    };
    tokens(one).eq(tokens(other))
}
