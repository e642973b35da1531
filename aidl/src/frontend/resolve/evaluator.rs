//! Computes constant expressions, and each named constant once.

use std::collections::HashMap;

use super::index::{ConstantId, Target};
use super::{Scope, arithmetic};
use crate::frontend::syntax::ast::{self, Expression, Name, Scalar, Step};
use crate::limits;
use crate::model::qualify;
use crate::source::Span;

#[derive(Default)]
pub struct Evaluator {
    evaluations: HashMap<ConstantId, Evaluation>,
    /// Spent so far of [`limits::EXPANSION`].
    expansion: usize,
}

enum Evaluation {
    /// Waiting for the constants that it is made of.
    Started,
    /// `None` if it has an error, which is reported.
    Done(Option<Scalar>),
}

impl Evaluator {
    /// Works from an explicit stack, since a chain of references can be as long as the input.
    pub fn value_of(&mut self, scope: Scope<'_>, wanted: ConstantId) -> Option<Scalar> {
        let mut pending = vec![wanted];
        while let Some(&id) = pending.last() {
            match self.evaluations.get(&id) {
                None => {
                    self.evaluations.insert(id, Evaluation::Started);
                    let parts = parts_of(scope, id).into_iter();
                    pending.extend(parts.filter(|part| !self.evaluations.contains_key(part)));
                }
                Some(Evaluation::Started) => {
                    let value = match &constant_at(scope, id).value {
                        Some(expression) => self.evaluate(scope.of(id.0), expression),
                        None => self.next_enumerator(scope, id),
                    };
                    self.evaluations.insert(id, Evaluation::Done(value));
                }
                Some(Evaluation::Done(_)) => _ = pending.pop(),
            }
        }
        self.part(scope, wanted, constant_at(scope, wanted).name.span)
    }

    pub fn evaluate(&mut self, scope: Scope<'_>, expression: &Expression) -> Option<Scalar> {
        let mut stack = Vec::new();
        for step in &expression.steps {
            let (result, span) = match step {
                Step::Literal(value) => {
                    stack.push(value.clone());
                    continue;
                }
                Step::Reference(name) => (Ok(self.reference(scope, name)?), name.span),
                Step::Unary(operator, span) => (arithmetic::unary(operator, &stack.pop()?), *span),
                Step::Binary(operator, span) => {
                    let right = stack.pop()?;
                    (arithmetic::binary(operator, &stack.pop()?, &right), *span)
                }
            };
            match result {
                Ok(value) => {
                    if let Scalar::String(text) | Scalar::Symbolic(text) = &value {
                        self.expand(scope, text.len(), span)?;
                    }
                    stack.push(value);
                }
                Err((message, hint)) => return scope.refuse(span, message, hint),
            }
        }
        stack.pop()
    }

    /// Accounts for a short reference that stands for a long text. Forty string constants that
    /// each double the one before would otherwise fill any memory.
    pub fn expand(&mut self, scope: Scope<'_>, bytes: usize, span: Span) -> Option<()> {
        self.expansion += bytes;
        if self.expansion <= limits::EXPANSION {
            return Some(());
        }
        let hint = format!("the limit is {} MiB over all files", limits::EXPANSION >> 20);
        scope.refuse(span, "the names of constants and types expand too far", hint)
    }

    /// The value of a constant that is used at `span`.
    fn part(&mut self, scope: Scope<'_>, id: ConstantId, span: Span) -> Option<Scalar> {
        match self.evaluations.get(&id) {
            None => self.value_of(scope, id),
            Some(Evaluation::Done(value)) => value.clone(),
            Some(Evaluation::Started) => {
                let message = format!("`{}` depends on itself", constant_at(scope, id).name.text);
                scope.refuse(span, message, "give one of the constants in the cycle a literal")
            }
        }
    }

    fn next_enumerator(&mut self, scope: Scope<'_>, id: ConstantId) -> Option<Scalar> {
        let Some(previous) = id.1.checked_sub(1) else { return Some(Scalar::Int(0)) };
        let span = constant_at(scope, id).name.span;
        let previous = match self.part(scope, (id.0, previous), span)? {
            Scalar::Int(i32::MAX) => Scalar::Long(i32::MAX.into()),
            other => other,
        };
        let next = arithmetic::binary("+", &previous, &Scalar::Int(1)).ok();
        if let Some(Scalar::Symbolic(text)) = &next {
            self.expand(scope, text.len(), span)?;
        }
        next.or_else(|| scope.refuse(span, "no value follows the one before", "give it a value"))
    }

    fn reference(&mut self, scope: Scope<'_>, name: &Name) -> Option<Scalar> {
        if scope.options.is_api_check
            && let Some((ty, member)) = name.text.rsplit_once('.')
            && let Some(Target::Missing(ty)) = scope.index.lookup_type(scope.id, ty)
        {
            return Some(Scalar::Symbolic(qualify(&ty, member).into()));
        }
        self.part(scope, constant_named(scope, name)?, name.span)
    }
}

pub fn constant_at(scope: Scope<'_>, (entry, position): ConstantId) -> &ast::Constant {
    &scope.of(entry).declaration().constants[position]
}

pub fn constant_named(scope: Scope<'_>, name: &Name) -> Option<ConstantId> {
    let hint = match scope.index.lookup_constant(scope.id, &name.text) {
        Ok(id) => return Some(id),
        Err(Some(ty)) => format!("it takes the file of `{ty}`; {}", scope.loaded.searched_folders),
        Err(None) if name.text == "null" => "leave it out: what is nullable starts null".into(),
        Err(None) => "check the spelling; a constant of another type is `Type.NAME`".into(),
    };
    scope.refuse(name.span, format!("cannot find the constant `{}`", name.text), hint)
}

fn parts_of(scope: Scope<'_>, id @ (entry, position): ConstantId) -> Vec<ConstantId> {
    let Some(expression) = &constant_at(scope, id).value else {
        return position.checked_sub(1).map(|previous| (entry, previous)).into_iter().collect();
    };
    let lookup = |step: &Step| match step {
        Step::Reference(name) => scope.index.lookup_constant(entry, &name.text).ok(),
        _ => None,
    };
    expression.steps.iter().filter_map(lookup).collect()
}
