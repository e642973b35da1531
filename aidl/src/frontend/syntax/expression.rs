//! The grammar of constant expressions and initializers.

use super::ast::{Expression, Initializer, Scalar, Step};
use super::lexer::{Kind, Token};
use super::literal;
use super::parser::{Parsed, Parser};

/// C's binary operators, loosest first.
const PRECEDENCE: &[&[&str]] = &[
    &["||"],
    &["&&"],
    &["|"],
    &["^"],
    &["&"],
    &["==", "!="],
    &["<", ">", "<=", ">="],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
];

const UNARY: &[&str] = &["+", "-", "!", "~"];

/// What text from a web page brings along, and an editor does not show.
const LOOKALIKES: [char; 4] = ['\u{A0}', '\u{200B}', '\u{202F}', '\u{FEFF}'];

impl Parser<'_> {
    pub fn initializer(&mut self) -> Parsed<Initializer> {
        let start = self.token.span;
        if !self.eat("{") {
            return self.expression().map(Initializer::Expression);
        }
        let items = self.nested(|parser| parser.list("}", Self::initializer))?;
        Ok(Initializer::List(items, start.to(self.previous)))
    }

    pub fn expression(&mut self) -> Parsed<Expression> {
        let start = self.token.span;
        let mut steps = Vec::new();
        self.binary(0, &mut steps)?;
        Ok(Expression { steps, span: start.to(self.previous) })
    }

    fn binary(&mut self, loosest: usize, steps: &mut Vec<Step>) -> Parsed<()> {
        self.operand(steps)?;
        while let Some((operator, level)) = self.binary_operator().filter(|op| op.1 >= loosest) {
            let mut span = self.advance().span;
            if operator == ">>" {
                span = span.to(self.advance().span);
            }
            self.nested(|parser| parser.binary(level + 1, steps))?;
            steps.push(Step::Binary(operator, span));
        }
        Ok(())
    }

    fn binary_operator(&self) -> Option<(&'static str, usize)> {
        let is_shift = self.source.text[self.token.span.range().start..].starts_with(">>");
        let text = if is_shift { ">>" } else { self.token.text };
        PRECEDENCE.iter().enumerate().find_map(|(level, operators)| {
            operators.iter().find(|&&operator| operator == text).map(|&operator| (operator, level))
        })
    }

    fn operand(&mut self, steps: &mut Vec<Step>) -> Parsed<()> {
        if let Some(operator) = UNARY.iter().find(|operator| self.at(operator)) {
            let span = self.advance().span;
            // The smallest `long` has no positive twin to negate.
            if *operator == "-"
                && self.token.kind == Kind::Number
                && literal::number(self.token.text, true) == Ok(Scalar::Long(i64::MIN))
            {
                self.advance();
                steps.push(Step::Literal(Scalar::Long(i64::MIN)));
                return Ok(());
            }
            self.nested(|parser| parser.operand(steps))?;
            steps.push(Step::Unary(operator, span));
        } else if self.eat("(") {
            self.nested(|parser| parser.binary(0, steps))?;
            self.expect(")", "a `(` before this is still open")?;
        } else if self.token.kind == Kind::Word && !self.at("true") && !self.at("false") {
            let name = self.qualified_name("a value", "")?;
            self.mentions.extend(name.text.rsplit_once('.').map(|(ty, _)| ty.to_owned()));
            steps.push(Step::Reference(name));
        } else {
            steps.push(Step::Literal(self.literal()?));
        }
        Ok(())
    }

    pub fn literal(&mut self) -> Parsed<Scalar> {
        let Token { kind, text, span, .. } = self.token;
        let value = match kind {
            Kind::String | Kind::Char if self.is_undecoded(text) => {
                Err("it is not UTF-8: name the file's encoding, as in `--encoding gbk`")
            }
            Kind::String => literal::string(text),
            Kind::Char => literal::character(text),
            Kind::Number => literal::number(text, false),
            _ if matches!(text, "true" | "false") => Ok(Scalar::Boolean(text == "true")),
            _ => return self.expected("a value", "write a literal or the name of a constant"),
        };
        if text.contains(LOOKALIKES) {
            let hint = "it is kept; if it came with a paste, retype it, or else write `\\u00A0`";
            self.report.warning(span, "this literal holds a no-break or zero-width space", hint);
        }
        self.advance();
        value.or_else(|hint| self.fail(span, "invalid literal", hint))
    }

    pub fn is_undecoded(&self, text: &str) -> bool {
        self.source.is_lossy && text.contains('\u{FFFD}')
    }
}
