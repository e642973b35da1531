//! From a type as it is written to the type that it means.

use super::annotations::{self, Place};
use super::constants::{fit, require_computed};
use super::fixed_size::check_type_arguments;
use super::index::Target;
use super::{Evaluator, Scope};
use crate::frontend::options::Nullability;
use crate::frontend::syntax::ast::{self, DeclarationKind};
use crate::limits;
use crate::model::{Annotations, JavaType, Type, TypeKind, Value};
use crate::source::Span;

/// The type of a member. Annotations before a member apply to its type too.
pub fn member_type(
    scope: Scope<'_>,
    evaluator: &mut Evaluator,
    ty: &ast::Type,
    header: &ast::Header,
    place: Place,
) -> Option<(Type, Annotations)> {
    let annotations = annotations::check(
        scope,
        evaluator,
        header.annotations.iter().chain(&ty.annotations),
        place,
    );
    let mut resolved = unannotated(scope, evaluator, ty)?;
    let is_text = resolved.walk().any(|part| part.kind == TypeKind::String);
    if let Some(span) = annotations.span("utf8InCpp").filter(|_| !is_text) {
        scope.report.error(span, "`@utf8InCpp` is only for strings", "remove it");
    }
    let is_misplaced_holder = |part: &Type| part.kind == TypeKind::ParcelableHolder;
    if resolved.walk().skip(usize::from(place == Place::Field)).any(is_misplaced_holder) {
        let hint = "it can only be a plain field of a parcelable";
        return scope.refuse(ty.span, "a `ParcelableHolder` cannot stand here", hint);
    }
    let nullable = annotations.span("nullable");
    if let Some(span) = nullable.filter(|_| !can_be_null(scope, &resolved.kind)) {
        let message = format!("`{}` cannot be null", ty.name.text);
        return scope.refuse(span, message, "remove `@nullable`");
    }
    if nullable.is_some() || scope.options.nullability == Nullability::Java {
        allow_null(scope, &mut resolved);
    }
    Some((resolved, annotations))
}

/// The type of an argument, or a type argument.
pub fn plain_type(scope: Scope<'_>, evaluator: &mut Evaluator, ty: &ast::Type) -> Option<Type> {
    let (ty, annotations) =
        member_type(scope, evaluator, ty, &ast::Header::default(), Place::Type)?;
    Some(Type { annotations, ..ty })
}

fn can_be_null(scope: Scope<'_>, kind: &TypeKind) -> bool {
    match kind {
        TypeKind::Named(name, _) => !scope.is_enum(name),
        TypeKind::ParcelableHolder | TypeKind::Parameter(_) => false,
        _ => !kind.is_primitive(),
    }
}

/// If a container may be null, so may the references in it.
fn allow_null(scope: Scope<'_>, ty: &mut Type) {
    ty.nullable = can_be_null(scope, &ty.kind);
    if let TypeKind::Array(element)
    | TypeKind::FixedArray(element, _)
    | TypeKind::List(element)
    | TypeKind::Map(element) = &mut ty.kind
    {
        allow_null(scope, element);
        // The rows of a multi-dimensional array are always there.
        element.nullable &= !matches!(element.kind, TypeKind::FixedArray(..));
    }
}

fn unannotated(scope: Scope<'_>, evaluator: &mut Evaluator, ty: &ast::Type) -> Option<Type> {
    let base = base_type(scope, ty);
    let arguments: Vec<_> =
        ty.arguments.iter().map(|ty| plain_type(scope, evaluator, ty)).collect();
    let arguments: Vec<_> = arguments.into_iter().collect::<Option<_>>()?;
    let kind = apply_arguments(scope, evaluator, base?, &arguments, ty)?;
    if ty.dimensions.is_empty() {
        let erased = arguments.into_iter().next().filter(|_| is_untyped_java(&kind));
        return Some(Type { span: ty.span, erased_element: erased.map(Box::new), ..kind.into() });
    }
    if matches!(kind, TypeKind::List(_) | TypeKind::Map(_)) || is_untyped_java(&kind) {
        let message = format!("there are no arrays of `{}`", ty.name.text);
        return scope.refuse(ty.span, message, "wrap the element in a parcelable");
    }
    let element = Type { span: ty.name.span, ..kind.into() };
    array_of(scope, evaluator, element, ty)
}

fn base_type(scope: Scope<'_>, ty: &ast::Type) -> Option<TypeKind> {
    let ast::Name { text, span } = &ty.name;
    if text == "void" {
        return scope.refuse(ty.span, "`void` cannot stand here", "it is only a method's result");
    }
    if scope.declaration().type_parameters.iter().any(|name| name.text == *text) {
        return Some(TypeKind::Parameter(text.clone()));
    }
    match scope.index.lookup_type(scope.id, text) {
        Some(Target::Builtin(kind)) => Some(kind),
        Some(Target::Entry(id)) => Some(TypeKind::Named(scope.of(id).entry().name.clone(), vec![])),
        Some(Target::Missing(name)) => Some(TypeKind::Named(name, vec![])),
        None => {
            let advice = match &**text {
                "short" | "Integer" | "Short" => "AIDL has `int`",
                "bool" | "Boolean" => "AIDL has `boolean`",
                "ArrayList" => "AIDL has `List`",
                "HashMap" => "AIDL has `Map`",
                _ => "check the spelling, import it, or add its root folder with `-I`",
            };
            let hint = format!("{advice}; {}", scope.loaded.searched_folders);
            scope.refuse(*span, format!("cannot find the type `{text}`"), hint)
        }
    }
}

fn apply_arguments(
    scope: Scope<'_>,
    evaluator: &mut Evaluator,
    base: TypeKind,
    arguments: &[Type],
    ty: &ast::Type,
) -> Option<TypeKind> {
    let hint = match (base, arguments) {
        (TypeKind::Named(name, _), _) => {
            // Generated code spells the way out of this scope, and down to the type.
            evaluator.expand(scope, scope.entry().name.len() + name.len(), ty.span)?;
            let entry = scope.declaration_of(&name);
            if let Some(generic) = entry {
                check_type_arguments(scope, generic, arguments, ty);
            }
            match entry.filter(|entry| entry.kind != DeclarationKind::Unstructured) {
                Some(entry) if entry.type_parameters.len() != arguments.len() => {
                    format!("it takes {}", entry.type_parameters.len())
                }
                _ => return instantiate(scope, name, arguments.to_vec(), ty.span),
            }
        }
        (base, []) => return Some(base),
        (TypeKind::Java(JavaType::List), [element]) => return list_of(scope, element, ty.span),
        (TypeKind::Java(JavaType::Map), [key, value]) => {
            if key.kind != TypeKind::String {
                let hint = "write `Map<String, V>`, or `Map` alone for other keys";
                return scope.refuse(ty.arguments[0].span, "a map's key is a `String`", hint);
            }
            return Some(TypeKind::Map(Box::new(value.clone())));
        }
        (TypeKind::Java(JavaType::List), _) => "it takes 1, or none".into(),
        (TypeKind::Java(JavaType::Map), _) => "it takes 2, or none".into(),
        _ => "it takes none".into(),
    };
    let message = format!("`{}` has the wrong number of type arguments", ty.name.text);
    scope.refuse(ty.span, message, hint)
}

/// Each use of a type parameter says for itself whether it may be null.
fn instantiate(
    scope: Scope<'_>,
    name: String,
    mut arguments: Vec<Type>,
    span: Span,
) -> Option<TypeKind> {
    let is_container = |argument: &Type| {
        !argument.parts().is_empty() && !matches!(argument.kind, TypeKind::Named(..))
    };
    if arguments.iter().any(is_container) {
        let message = "a type argument cannot be an array, a list or a map";
        return scope.refuse(span, message, "wrap it in a parcelable");
    }
    arguments.iter_mut().for_each(|argument| argument.nullable = false);
    Some(TypeKind::Named(name, arguments))
}

fn list_of(scope: Scope<'_>, element: &Type, span: Span) -> Option<TypeKind> {
    let kind = &element.kind;
    if kind.is_primitive() || is_untyped_java(kind) || *kind == TypeKind::FileDescriptor {
        scope.report.warning(
            span,
            "this list has no typed form, so it travels as a raw `List`, as in Android 10",
            "later versions of AIDL reject it; for primitives, use an array",
        );
        return Some(TypeKind::Java(JavaType::List));
    }
    match kind {
        TypeKind::Named(..) if !can_be_null(scope, kind) => {
            scope.refuse(span, "a list cannot hold enums", "use an array")
        }
        TypeKind::Array(_) | TypeKind::FixedArray(..) | TypeKind::List(_) | TypeKind::Map(_) => {
            let message = "a list cannot hold arrays, lists or maps";
            scope.refuse(span, message, "wrap the element in a parcelable")
        }
        _ => Some(TypeKind::List(Box::new(element.clone()))),
    }
}

fn array_of(
    scope: Scope<'_>,
    evaluator: &mut Evaluator,
    mut inner: Type,
    ty: &ast::Type,
) -> Option<Type> {
    let array = |kind: TypeKind| Type { span: ty.span, ..kind.into() };
    if let [None] = ty.dimensions[..] {
        return Some(array(TypeKind::Array(Box::new(inner))));
    }
    let mut elements: usize = 1;
    for dimension in ty.dimensions.iter().rev() {
        let Some(expression) = dimension else {
            let message = "an array of several dimensions needs a size for each";
            return scope.refuse(ty.span, message, "write it like `int[2][3]`");
        };
        let scalar = evaluator.evaluate(scope, expression)?;
        let size = fit(scope, scalar, &TypeKind::Int, expression.span)?;
        let size = match require_computed(scope, size, expression.span)? {
            Value::Integer(size) => usize::try_from(size).unwrap_or(0),
            _ => 0,
        };
        elements = elements.saturating_mul(size);
        if !(1..=limits::FIXED_ARRAY_ELEMENTS).contains(&elements) {
            let hint = format!("an array has 1 to {} elements", limits::FIXED_ARRAY_ELEMENTS);
            return scope.refuse(expression.span, "this size is out of range", hint);
        }
        inner = array(TypeKind::FixedArray(Box::new(inner), size));
    }
    Some(inner)
}

/// Java has no call that writes an array or a typed list of these.
fn is_untyped_java(kind: &TypeKind) -> bool {
    matches!(kind, TypeKind::Java(JavaType::CharSequence | JavaType::List | JavaType::Map))
}
