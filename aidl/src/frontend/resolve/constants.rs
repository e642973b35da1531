//! The rules for constants and defaults: each value fits its declared type.

use super::annotations::{self, Place};
use super::evaluator::{constant_at, constant_named};
use super::types::member_type;
use super::{Evaluator, Scope};
use crate::frontend::syntax::ast::{self, Expression, Initializer, Scalar, Step};
use crate::model::{Annotations, Constant, Type, TypeKind, Value, simple_name};
use crate::source::Span;

/// The constants of a declaration. Those of an enum have its `backing` type.
pub fn constants(
    scope: Scope<'_>,
    evaluator: &mut Evaluator,
    backing: Option<&TypeKind>,
) -> Vec<Constant> {
    let constants = &scope.declaration().constants;
    scope.check_unique(constants.iter().map(|constant| &constant.name));
    let check = |(position, constant): (usize, &ast::Constant)| {
        let ast::Constant { header, name, .. } = constant;
        let (ty, annotations) = match &constant.ty {
            Some(ty) => constant_type(scope, evaluator, ty, header)?,
            None => {
                let written = &header.annotations;
                (backing?.clone(), annotations::check(scope, evaluator, written, Place::Constant))
            }
        };
        let scalar = evaluator.value_of(scope, (scope.id, position))?;
        let span = constant.value.as_ref().map_or(name.span, |value| value.span);
        let value = fit(scope, scalar, &ty, span)?;
        let doc = header.doc.clone();
        Some(Constant { name: name.text.clone(), span: name.span, doc, annotations, ty, value })
    };
    constants.iter().enumerate().filter_map(check).collect()
}

fn constant_type(
    scope: Scope<'_>,
    evaluator: &mut Evaluator,
    ty: &ast::Type,
    header: &ast::Header,
) -> Option<(TypeKind, Annotations)> {
    use TypeKind::*;
    let (Type { kind, .. }, annotations) =
        member_type(scope, evaluator, ty, header, Place::Constant)?;
    if !matches!(kind, Byte | Int | Long | Float | Double | String) {
        let hint = "a constant is a `byte`, `int`, `long`, `float`, `double` or `String`";
        return scope.refuse(ty.span, "a constant cannot have this type", hint);
    }
    Some((kind, annotations))
}

/// For the size of an array and for an annotation, which even an API check has to compute.
pub fn require_computed(scope: Scope<'_>, value: Value, span: Span) -> Option<Value> {
    let Value::Enumerator(text) = value else { return Some(value) };
    let hint = format!("add its module's folder with `-I`; {}", scope.loaded.searched_folders);
    scope.refuse(span, format!("cannot compute `{text:.80}` without its file"), hint)
}

pub fn fit(scope: Scope<'_>, scalar: Scalar, ty: &TypeKind, span: Span) -> Option<Value> {
    let integer = match scalar {
        Scalar::Boolean(value) => Some(i64::from(value)),
        Scalar::Int(value) => Some(value.into()),
        Scalar::Long(value) => Some(value),
        _ => None,
    };
    let hint = match (ty, scalar, integer) {
        (_, Scalar::Symbolic(text), _) => return Some(Value::Enumerator(text.to_string())),
        (TypeKind::Boolean, _, Some(value)) => return Some(Value::Boolean(value != 0)),
        (TypeKind::Char, Scalar::Char(value), _) => return Some(Value::Char(value)),
        (TypeKind::String, Scalar::String(text), _) => {
            return Some(Value::String(text.to_string()));
        }
        (TypeKind::Float, Scalar::Float(value), _) if (value as f32).is_infinite() => {
            "it is too large for a `float`; use `double`".into()
        }
        (TypeKind::Float | TypeKind::Double, Scalar::Float(value), _) => {
            return Some(Value::Float(value));
        }
        (TypeKind::Byte, _, Some(value)) if i8::try_from(value).is_err() => {
            format!("it is {value}, and a `byte` holds -128 to 127; `0xFFu8` is a bit pattern")
        }
        (TypeKind::Int, _, Some(value)) if i32::try_from(value).is_err() => {
            format!("it is {value}, which needs a `long`")
        }
        (TypeKind::Byte | TypeKind::Int | TypeKind::Long, _, Some(value)) => {
            return Some(Value::Integer(value));
        }
        (TypeKind::Byte | TypeKind::Int | TypeKind::Long, ..) => "write an integer".into(),
        (TypeKind::Float | TypeKind::Double, ..) => "write a number such as `1.0f`".into(),
        (TypeKind::Boolean, ..) => "write `true` or `false`".into(),
        (TypeKind::Char, ..) => "write a character in single quotes".into(),
        (TypeKind::String, ..) => "write a string in double quotes".into(),
        (TypeKind::Array(_) | TypeKind::FixedArray(..), ..) => "write `{1, 2, 3}`".into(),
        _ => "only primitives, strings, enums and arrays of them have defaults".into(),
    };
    scope.refuse(span, "this value does not fit its type", hint)
}

pub fn default_value(
    scope: Scope<'_>,
    evaluator: &mut Evaluator,
    initializer: &Initializer,
    ty: &Type,
) -> Option<Value> {
    match (initializer, &ty.kind) {
        (Initializer::List(items, span), TypeKind::FixedArray(_, size)) if items.len() != *size => {
            let message = format!("expected {size} elements, found {}", items.len());
            scope.refuse(*span, message, "the default of a fixed-size array lists them all")
        }
        (
            Initializer::List(items, _),
            TypeKind::Array(element) | TypeKind::FixedArray(element, _),
        ) => {
            let items: Vec<_> =
                items.iter().map(|item| default_value(scope, evaluator, item, element)).collect();
            items.into_iter().collect::<Option<_>>().map(Value::Array)
        }
        (Initializer::List(_, span), _) => {
            scope.refuse(*span, "this value does not fit its type", "only an array takes `{ }`")
        }
        (Initializer::Expression(expression), TypeKind::Named(name, _)) if scope.is_enum(name) => {
            enumerator(scope, expression, name)
        }
        (Initializer::Expression(expression), kind) => {
            let scalar = match (&expression.steps[..], kind) {
                // Before AIDL had `0xFFu8`, a byte's default could be written `0xFF`.
                (&[Step::Literal(Scalar::Int(bits @ 0x80..=0xFF))], TypeKind::Byte)
                    if scope.text_at(expression.span).contains(['x', 'X']) =>
                {
                    Scalar::Int(bits - 0x100)
                }
                _ => evaluator.evaluate(scope, expression)?,
            };
            fit(scope, scalar, kind, expression.span)
        }
    }
}

fn enumerator(scope: Scope<'_>, value: &Expression, of: &str) -> Option<Value> {
    if let [Step::Reference(name)] = &value.steps[..] {
        let id = constant_named(scope, name)?;
        if scope.of(id.0).entry().name == of {
            return Some(Value::Enumerator(constant_at(scope, id).name.text.clone()));
        }
    }
    let hint = format!("name an enumerator, as in `{}.NAME`", simple_name(of));
    scope.refuse(value.span, "this value does not fit its type", hint)
}
