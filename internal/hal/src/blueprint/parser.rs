//! Reads a file and evaluates it in one pass, since a variable is set before its use.

use std::collections::HashMap;
use std::rc::Rc;

use super::ARCH;
use super::lexer::{Token, tokens};
use super::value::{Properties, Value};
use crate::source::SyntaxError;

const MAX_DEPTH: usize = 64;
/// How many bytes the uses of variables in one file may come to. Each `+` can double a value.
const MAX_EXPANSION: usize = 64 << 20;

/// The variables of a file, which the files in the folders below it inherit.
#[derive(Clone, Default)]
pub struct Scope(HashMap<String, Rc<Value>>);

/// A module as it is written.
#[derive(Debug)]
pub struct Definition {
    pub kind: String,
    pub line: usize,
    pub properties: Properties,
}

type Result<T> = std::result::Result<T, SyntaxError>;

pub fn parse(text: &str, scope: &mut Scope) -> Result<Vec<Definition>> {
    let mut parser = Parser { tokens: tokens(text)?, at: 0, scope, depth: 0, expansion: 0 };
    let mut definitions = Vec::new();
    while *parser.peek() != Token::End {
        let (line, name) = (parser.line(), parser.name()?);
        let properties = if parser.eat('{') {
            parser.properties(':', '}')?
        } else if parser.eat('(') {
            parser.properties('=', ')')?
        } else {
            parser.assignment(name)?;
            continue;
        };
        definitions.push(Definition { kind: name.to_owned(), line, properties });
    }
    Ok(definitions)
}

struct Parser<'a> {
    tokens: Vec<(Token<'a>, usize)>,
    at: usize,
    scope: &'a mut Scope,
    depth: usize,
    expansion: usize,
}

impl<'a> Parser<'a> {
    fn assignment(&mut self, name: &str) -> Result<()> {
        let earlier = match (self.eat('+'), self.scope.0.get(name)) {
            (true, _) => self.variable(name)?,
            (false, None) => Value::Unset,
            (false, Some(_)) => return Err(self.error(format!("`{name}` is set already"))),
        };
        self.expect('=')?;
        let value = self.expression()?;
        let value = self.sum(earlier, value)?;
        self.scope.0.insert(name.to_owned(), Rc::new(value));
        Ok(())
    }

    fn properties(&mut self, separator: char, close: char) -> Result<Properties> {
        let mut properties = Properties::default();
        self.separated(close, |this| {
            let key = this.name()?;
            if properties.0.contains_key(key) {
                return Err(this.error(format!("`{key}` is given twice")));
            }
            this.expect(separator)?;
            properties.0.insert(key.to_owned(), this.expression()?);
            Ok(())
        })?;
        properties.0.retain(|_, value| *value != Value::Unset);
        Ok(properties)
    }

    fn expression(&mut self) -> Result<Value> {
        let mut value = self.operand()?;
        while self.eat('+') {
            let other = self.operand()?;
            value = self.sum(value, other)?;
        }
        Ok(value)
    }

    fn operand(&mut self) -> Result<Value> {
        let token = self.peek().clone();
        if matches!(
            token,
            Token::End | Token::Sign(']' | '}' | '(' | ')' | ':' | ',' | '=' | '+' | '@')
        ) {
            return Err(self.unexpected("a value"));
        }
        self.at += 1;
        Ok(match token {
            Token::String(text) => Value::String(text),
            Token::Integer(number) => Value::Integer(number),
            Token::Name("true") => Value::Bool(true),
            Token::Name("false") => Value::Bool(false),
            Token::Name("unset") => Value::Unset,
            Token::Name("select") if self.eat('(') => self.select()?,
            Token::Name(name) => self.variable(name)?,
            Token::Sign('[') => Value::List(self.separated(']', Self::expression)?),
            _ => Value::Map(self.properties(':', '}')?),
        })
    }

    /// No product is configured here, so of all conditions only `arch()` and `os()` have a value.
    fn select(&mut self) -> Result<Value> {
        let conditions = self.one_or_tuple(|this| {
            let function = this.name()?;
            this.expect('(')?;
            this.separated(')', Self::expression)?;
            Ok([("arch", ARCH), ("os", "android")]
                .iter()
                .find(|it| it.0 == function)
                .map(|it| it.1))
        })?;
        self.expect(',')?;
        self.expect('{')?;
        let cases = self.separated('}', |this| {
            let (outer, mut conditions) = (this.scope.clone(), conditions.iter());
            let matches =
                this.one_or_tuple(|this| this.pattern(conditions.next().copied().flatten()))?;
            this.expect(':')?;
            let value = this.expression()?;
            *this.scope = outer;
            Ok((!matches.contains(&false)).then_some(value))
        })?;
        self.eat(',');
        self.expect(')')?;
        let chosen = cases.into_iter().flatten().next();
        chosen.ok_or_else(|| self.error("this `select` needs a `default` case"))
    }

    /// Whether the next pattern matches. `any @ name` also sets a variable.
    fn pattern(&mut self, condition: Option<&str>) -> Result<bool> {
        let matches = match self.peek() {
            Token::Name("default") => true,
            Token::Name("any") => condition.is_some(),
            Token::String(text) => condition == Some(text),
            Token::Name("true" | "false") | Token::Integer(_) => false,
            _ => return Err(self.unexpected("a case")),
        };
        self.at += 1;
        if self.eat('@') {
            let value = condition.map_or(Value::Unset, |text| Value::String(text.to_owned()));
            let name = self.name()?;
            self.scope.0.insert(name.to_owned(), Rc::new(value));
        }
        Ok(matches)
    }

    fn variable(&mut self, name: &str) -> Result<Value> {
        let value = self.scope.0.get(name).ok_or_else(|| {
            self.error(format!("`{name}` is not set in this file or in those of the folders above"))
        })?;
        let (size, depth) = value.measure();
        self.expansion += size;
        if self.expansion > MAX_EXPANSION || self.depth + depth > MAX_DEPTH {
            return Err(self.error(format!("with `{name}`, the values grow too large")));
        }
        Ok(Value::clone(value))
    }

    fn sum(&self, left: Value, right: Value) -> Result<Value> {
        left.plus(right).ok_or_else(|| self.error("`+` cannot add these two values"))
    }

    fn one_or_tuple<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        if self.eat('(') { self.separated(')', item) } else { Ok(vec![item(self)?]) }
    }

    /// Items with commas between them, up to and including `close`.
    fn separated<T>(
        &mut self,
        close: char,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        if self.depth == MAX_DEPTH {
            return Err(self.error(format!("values nest more than {MAX_DEPTH} deep")));
        }
        self.depth += 1;
        let mut items = Vec::new();
        while !self.eat(close) {
            items.push(item(self)?);
            if !self.eat(',') && *self.peek() != Token::Sign(close) {
                return Err(self.unexpected(&format!("`,` or `{close}`")));
            }
        }
        self.depth -= 1;
        Ok(items)
    }

    fn name(&mut self) -> Result<&'a str> {
        let Token::Name(name) = *self.peek() else { return Err(self.unexpected("a name")) };
        self.at += 1;
        Ok(name)
    }

    fn expect(&mut self, sign: char) -> Result<()> {
        if self.eat(sign) { Ok(()) } else { Err(self.unexpected(&format!("`{sign}`"))) }
    }

    fn eat(&mut self, sign: char) -> bool {
        let is_next = *self.peek() == Token::Sign(sign);
        self.at += usize::from(is_next);
        is_next
    }

    fn peek(&self) -> &Token<'a> {
        &self.tokens[self.at].0
    }

    fn line(&self) -> usize {
        self.tokens[self.at].1
    }

    fn unexpected(&self, expected: &str) -> SyntaxError {
        let reason = format!("expected {expected}, but found {}", self.peek());
        SyntaxError { line: self.line(), reason }
    }

    /// An error at the token that was read last.
    fn error(&self, reason: impl Into<String>) -> SyntaxError {
        SyntaxError { line: self.tokens[self.at.saturating_sub(1)].1, reason: reason.into() }
    }
}
