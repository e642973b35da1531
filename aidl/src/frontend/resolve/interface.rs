//! The rules for interfaces, their methods and transaction codes.

use std::collections::HashSet;

use super::annotations::{self, Place};
use super::types::{member_type, plain_type};
use super::{Evaluator, Scope};
use crate::frontend::options::Nullability;
use crate::frontend::syntax::ast::{self, DeclarationKind};
use crate::limits;
use crate::model::{
    Annotations, Argument, Direction, Interface, JavaType, Method, Type, TypeKind, Value,
};

/// The code of the method with id 0.
const FIRST_CALL_TRANSACTION: u32 = 1;
/// The hundred ids above this one are kept for methods that the compiler adds.
const LARGEST_ID: u32 = 16_777_114;

/// No Android build takes an argument of such a name. Java's other keywords are left to the
/// back ends, since some can escape them.
const JAVA_KEYWORDS: &str = "assert boolean byte case catch char class default double extends \
    finally float goto implements instanceof int long native new null private protected public \
    short strictfp switch synchronized this throw throws transient void volatile";

pub fn interface(
    scope: Scope<'_>,
    evaluator: &mut Evaluator,
    annotations: &Annotations,
) -> Interface {
    let written = &scope.declaration().methods;
    let mut names = HashSet::new();
    for name in written.iter().map(|method| &method.name) {
        if !names.insert(&name.text) {
            let hint = "AIDL has no overloading: give each method a name of its own";
            scope.report.error(name.span, format!("`{}` is overloaded", name.text), hint);
        }
    }
    let codes = codes(scope, written);
    let methods = written.iter().zip(codes);
    let descriptor = match annotations.value("Descriptor") {
        Some(Value::String(descriptor)) => descriptor.clone(),
        _ => scope.entry().name.clone(),
    };
    if descriptor.len() > limits::NAME_LENGTH {
        let hint = format!("the limit is {}", limits::NAME_LENGTH);
        scope.report.error(annotations.span("Descriptor"), "this descriptor is too long", hint);
    }
    Interface {
        descriptor,
        methods: methods
            .filter_map(|(written, code)| method(scope, evaluator, written, code))
            .collect(),
        is_sensitive: annotations.has("SensitiveData"),
    }
}

fn codes(scope: Scope<'_>, methods: &[ast::Method]) -> Vec<u32> {
    let has_ids = methods.first().is_some_and(|first| first.id.is_some());
    if let Some(odd) = methods.iter().find(|method| method.id.is_some() != has_ids) {
        let message = "only some of the methods have a transaction id";
        scope.report.error(odd.name.span, message, "give one to every method, or to none");
    }
    let mut taken = HashSet::new();
    let code = |(position, method): (u32, &ast::Method)| {
        let Some((id, span)) = method.id else { return FIRST_CALL_TRANSACTION + position };
        if id > LARGEST_ID.into() {
            let hint = format!("ids go from 0 to {LARGEST_ID}");
            scope.report.error(span, "this transaction id is too large", hint);
        } else if !taken.insert(id) {
            let message = format!("the transaction id {id} is taken");
            scope.report.error(span, message, "give each method an id of its own");
        }
        FIRST_CALL_TRANSACTION.saturating_add(id as u32)
    };
    (0..).zip(methods).map(code).collect()
}

fn method(
    scope: Scope<'_>,
    evaluator: &mut Evaluator,
    method: &ast::Method,
    code: u32,
) -> Option<Method> {
    let (name, span) = (&method.name.text, method.name.span);
    let oneway =
        method.oneway || scope.declaration().kind == DeclarationKind::Interface { oneway: true };
    let is_reserved = match &method.arguments[..] {
        [] => name == "asBinder" || name == "getInterfaceVersion",
        [only] => name == "getTransactionName" && scope.text_at(only.ty.span) == "int",
        _ => false,
    };
    if is_reserved {
        scope.report.error(span, format!("AIDL reserves the method `{name}`"), "rename it");
    }
    let result = result(scope, evaluator, method);
    if oneway && !matches!(result, Some((None, _))) {
        let message = format!("the oneway method `{name}` cannot have a result");
        let hint = "a oneway call gets no reply: return `void`, or drop `oneway`";
        scope.report.error(method.result.span, message, hint);
    }
    scope.check_unique(method.arguments.iter().map(|argument| &argument.name));
    let arguments: Vec<_> = method
        .arguments
        .iter()
        .map(|written| argument(scope, evaluator, written, oneway))
        .collect();
    let (result, annotations) = result?;
    Some(Method {
        name: name.clone(),
        span,
        doc: method.header.doc.clone(),
        annotations,
        code,
        id_span: method.id.map(|(_, span)| span),
        oneway,
        arguments: arguments.into_iter().collect::<Option<_>>()?,
        result,
        answer: None,
    })
}

/// With the method's annotations. `void` has no type.
fn result(
    scope: Scope<'_>,
    evaluator: &mut Evaluator,
    method: &ast::Method,
) -> Option<(Option<Type>, Annotations)> {
    let ast::Method { header, result, .. } = method;
    if scope.text_at(result.span) != "void" {
        let (ty, annotations) = member_type(scope, evaluator, result, header, Place::Method)?;
        return Some((Some(ty), annotations));
    }
    let written = header.annotations.iter().chain(&result.annotations);
    let annotations = annotations::check(scope, evaluator, written, Place::Method);
    if let Some(span) = annotations.span("nullable").or(annotations.span("utf8InCpp")) {
        scope.report.error(span, "this annotation is not for `void`", "remove it");
    }
    Some((None, annotations))
}

fn argument(
    scope: Scope<'_>,
    evaluator: &mut Evaluator,
    written: &ast::Argument,
    oneway: bool,
) -> Option<Argument> {
    let (name, span) = (&written.name.text, written.ty.span.to(written.name.span));
    if name.starts_with("_aidl") || JAVA_KEYWORDS.split(' ').any(|keyword| keyword == name) {
        let message = format!("AIDL reserves the argument name `{name}`");
        scope.report.error(written.name.span, message, "rename it");
    }
    let mut ty = plain_type(scope, evaluator, &written.ty)?;
    let direction = written.direction.unwrap_or(Direction::In);
    match can_be_filled_in(scope, &ty.kind) {
        Some(true) if written.direction.is_none() => {
            let hint = "write `in`, `out` or `inout` before its type";
            return scope.refuse(span, format!("`{name}` needs a direction"), hint);
        }
        Some(false) if direction != Direction::In => {
            let message = format!("`{name}` can only be an `in` argument");
            let hint = "`out` and `inout` are for arrays, lists, maps and parcelables";
            return scope.refuse(span, message, hint);
        }
        _ if oneway && direction != Direction::In => {
            let message = format!("a oneway method cannot pass `{name}` back");
            let hint = "a oneway call gets no reply: make it `in`, or drop `oneway`";
            return scope.refuse(span, message, hint);
        }
        _ => {}
    }
    // A Java server is handed a new object for an `out` argument, unless that is an array.
    if scope.options.nullability == Nullability::Java
        && direction == Direction::Out
        && !matches!(ty.kind, TypeKind::Array(_))
    {
        ty.nullable = ty.annotations.has("nullable");
    }
    Some(Argument { name: name.clone(), span: written.name.span, direction, ty })
}

/// Whether an argument of the type can be `out`. Unknown if the type's file is missing.
fn can_be_filled_in(scope: Scope<'_>, kind: &TypeKind) -> Option<bool> {
    Some(match kind {
        TypeKind::Named(name, _) => {
            let declaration = scope.declaration_of(name)?;
            !matches!(declaration.kind, DeclarationKind::Interface { .. } | DeclarationKind::Enum)
                && !declaration.is_annotated("JavaOnlyImmutable")
        }
        TypeKind::String
        | TypeKind::Binder
        | TypeKind::FileDescriptor
        | TypeKind::Java(JavaType::CharSequence) => false,
        _ => !kind.is_primitive(),
    })
}
