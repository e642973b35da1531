//! The standard annotations: where each may stand, and what it takes.

use super::constants::{default_value, require_computed};
use super::{Evaluator, Scope};
use crate::frontend::syntax::ast::{self, Initializer};
use crate::model::{Annotation, Annotations, TypeKind, Value};

/// What an annotation stands before.
#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    Interface,
    Parcelable,
    Unstructured,
    Union,
    Enum,
    Method,
    Field,
    Constant,
    /// The type of an argument, or a type argument.
    Type,
    TypeParameter,
}

#[derive(Clone, Copy)]
enum Parameter {
    Flag,
    Number,
    Text,
    Texts,
}

struct Schema {
    name: &'static str,
    places: &'static [Place],
    parameters: &'static [(&'static str, Parameter)],
    /// The first parameter must be given.
    is_required: bool,
}

const fn optional(
    name: &'static str,
    places: &'static [Place],
    parameters: &'static [(&'static str, Parameter)],
) -> Schema {
    Schema { name, places, parameters, is_required: false }
}

const fn required(
    name: &'static str,
    places: &'static [Place],
    parameters: &'static [(&'static str, Parameter)],
) -> Schema {
    Schema { name, places, parameters, is_required: true }
}

const SCHEMAS: &[Schema] = {
    use Parameter::*;
    use Place::*;
    const ANYWHERE: &[Place] =
        &[Interface, Parcelable, Unstructured, Union, Enum, Method, Field, Constant, Type];
    const TYPES: &[Place] = &[Method, Field, Constant, Type];
    const DECLARATIONS: &[Place] = &[Interface, Parcelable, Unstructured, Union, Enum];
    const CALLS: &[Place] = &[Interface, Method];
    &[
        optional("nullable", TYPES, &[("heap", Flag)]),
        optional("utf8InCpp", TYPES, &[]),
        required("Backing", &[Enum], &[("type", Text)]),
        required("Descriptor", &[Interface], &[("value", Text)]),
        optional(
            "EnforcePermission",
            CALLS,
            &[("value", Text), ("anyOf", Texts), ("allOf", Texts)],
        ),
        optional("FixedSize", &[Parcelable, Union, TypeParameter], &[]),
        optional("Hide", ANYWHERE, &[]),
        optional("JavaDefault", &[Interface], &[]),
        optional("JavaDelegator", &[Interface], &[]),
        optional("JavaDerive", &[Parcelable, Union, Enum], &[("toString", Flag), ("equals", Flag)]),
        optional("JavaOnlyImmutable", &[Parcelable, Unstructured, Union], &[]),
        optional("JavaOnlyStableParcelable", &[Unstructured], &[]),
        required("JavaPassthrough", ANYWHERE, &[("annotation", Text)]),
        required("JavaSuppressLint", ANYWHERE, &[("value", Texts)]),
        optional("NdkOnlyStableParcelable", &[Unstructured], &[]),
        optional("PermissionManuallyEnforced", CALLS, &[]),
        optional("PropagateAllowBlocking", &[Method], &[]),
        optional("RequiresNoPermission", CALLS, &[]),
        optional(
            "RustDerive",
            &[Parcelable, Union],
            &[
                ("Copy", Flag),
                ("Clone", Flag),
                ("PartialEq", Flag),
                ("Eq", Flag),
                ("PartialOrd", Flag),
                ("Ord", Flag),
                ("Hash", Flag),
            ],
        ),
        optional("RustOnlyStableParcelable", &[Unstructured], &[]),
        optional("SensitiveData", &[Interface], &[]),
        required("SuppressWarnings", ANYWHERE, &[("value", Texts)]),
        optional("SystemApi", ANYWHERE, &[]),
        optional(
            "UnsupportedAppUsage",
            ANYWHERE,
            &[
                ("expectedSignature", Text),
                ("implicitMember", Text),
                ("maxTargetSdk", Number),
                ("overrideSourcePosition", Text),
                ("publicAlternatives", Text),
                ("trackingBug", Number),
            ],
        ),
        required("VersionSupport", &[Interface], &[("version", Number)]),
        optional("VintfStability", DECLARATIONS, &[]),
    ]
};

/// The value of each parameter that an annotation was given.
type Given = Vec<(&'static str, Value)>;

pub fn check<'s>(
    scope: Scope<'_>,
    evaluator: &mut Evaluator,
    written: impl IntoIterator<Item = &'s ast::Annotation>,
    place: Place,
) -> Annotations {
    let mut checked = Annotations::default();
    for annotation in written {
        let (name, span) = (&annotation.name.text, annotation.name.span);
        let Some(schema) = SCHEMAS.iter().find(|schema| schema.name == name) else {
            let known: Vec<_> = SCHEMAS.iter().map(|schema| schema.name).collect();
            let hint = format!("AIDL has {}", known.join(", "));
            scope.report.error(span, format!("unknown annotation `@{name}`"), hint);
            continue;
        };
        // Android 10 takes any annotation anywhere, so files that do this exist.
        if !schema.places.contains(&place) {
            scope.report.warning(span, format!("`@{name}` means nothing here"), "remove it");
            continue;
        }
        let parameters = parameters(scope, evaluator, annotation, schema);
        match checked.get(name).filter(|_| name != "JavaPassthrough") {
            None => checked.0.push(Annotation { name: schema.name, span, parameters }),
            Some(earlier) if earlier.parameters == parameters => {}
            Some(_) => scope.report.error(span, format!("`@{name}` is given twice"), "remove one"),
        }
    }
    if let Some(span) = checked.span("EnforcePermission") {
        scope.report.warning(
            span,
            "`@EnforcePermission` is not enforced, since Linux has no Android permissions",
            "to refuse callers, check the calling uid in the service",
        );
    }
    checked
}

fn parameters(
    scope: Scope<'_>,
    evaluator: &mut Evaluator,
    annotation: &ast::Annotation,
    schema: &Schema,
) -> Given {
    let names = || schema.parameters.iter().map(|(name, _)| *name).collect::<Vec<_>>();
    if schema.is_required && annotation.parameters.is_empty() {
        let hint = format!("write `@{}({}=...)`", schema.name, names()[0]);
        scope.report.error(annotation.name.span, "this annotation needs a parameter", hint);
    }
    scope.check_unique(annotation.parameters.iter().map(|(name, _)| name));
    let mut values = Vec::new();
    for (name, value) in &annotation.parameters {
        let Some(&(known, kind)) = schema.parameters.iter().find(|p| p.0 == name.text) else {
            let message = format!("`@{}` has no parameter `{}`", schema.name, name.text);
            let names = if names().is_empty() { "none".into() } else { names().join(", ") };
            scope.report.error(name.span, message, format!("it takes {names}"));
            continue;
        };
        let ty = match (kind, value) {
            (Parameter::Flag, _) => TypeKind::Boolean,
            (Parameter::Number, _) => TypeKind::Long,
            (Parameter::Texts, Initializer::List(..)) => {
                TypeKind::Array(Box::new(TypeKind::String.into()))
            }
            (Parameter::Text | Parameter::Texts, _) => TypeKind::String,
        };
        let value = default_value(scope, evaluator, value, &ty.into());
        let value = value.and_then(|value| require_computed(scope, value, name.span));
        values.extend(value.map(|value| (known, value)));
    }
    values
}
