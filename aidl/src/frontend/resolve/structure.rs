//! The rules for parcelables, unions and enums.

use super::annotations::Place;
use super::constants::default_value;
use super::fixed_size::has_fixed_size;
use super::types::member_type;
use super::{Evaluator, Scope};
use crate::frontend::syntax::ast::{self, DeclarationKind};
use crate::model::{Annotations, Field, Type, TypeKind, Value};

pub fn fields(scope: Scope<'_>, evaluator: &mut Evaluator) -> Vec<Field> {
    let declaration = scope.declaration();
    scope.check_unique(&declaration.type_parameters);
    scope.check_unique(declaration.fields.iter().map(|field| &field.name));
    let check = |written: &ast::Field| {
        let field = field(scope, evaluator, written)?;
        if declaration.is_annotated("FixedSize") && !has_fixed_size(scope, &field.ty) {
            scope.report.error(
                written.ty.span,
                "a `@FixedSize` type cannot have this field",
                "it takes primitives, enums, `@FixedSize` types and fixed-size arrays of them",
            );
        }
        if declaration.kind == DeclarationKind::Union && field.ty.kind == TypeKind::ParcelableHolder
        {
            let message = "a union cannot hold a `ParcelableHolder`";
            scope.report.error(written.ty.span, message, "put it in a parcelable");
        }
        Some(field)
    };
    declaration.fields.iter().filter_map(check).collect()
}

fn field(scope: Scope<'_>, evaluator: &mut Evaluator, written: &ast::Field) -> Option<Field> {
    let (ty, annotations) =
        member_type(scope, evaluator, &written.ty, &written.header, Place::Field)?;
    let is_boxed = annotations.flags("nullable").next().is_some();
    let is_interface = |it: &ast::Declaration| matches!(it.kind, DeclarationKind::Interface { .. });
    let is_parcelable =
        ty.name().is_some_and(|name| !scope.declaration_of(name).is_some_and(is_interface));
    if is_boxed && !is_parcelable {
        let message = "`heap=true` is only for parcelables and unions";
        return scope.refuse(written.ty.span, message, "write plain `@nullable`");
    }
    // The default of an enum without a file is unknown, but such a field never travels.
    let is_unknown = ty.walk().filter_map(Type::name).any(|name| {
        scope.index.find(scope.id, name).is_none() && !scope.options.supplied_types.contains(name)
    });
    let is_evaluated = !is_unknown || scope.options.is_api_check;
    let default = match written.default.as_ref().filter(|_| is_evaluated) {
        Some(initializer) => Some(default_value(scope, evaluator, initializer, &ty)?),
        None => None,
    };
    let (name, doc) = (written.name.text.clone(), written.header.doc.clone());
    Some(Field { name, span: written.name.span, doc, annotations, ty, default, is_boxed })
}

pub fn union(scope: Scope<'_>, evaluator: &mut Evaluator) -> Vec<Field> {
    let declaration = scope.declaration();
    if declaration.fields.is_empty() && !scope.loaded.files[scope.entry().file].is_preprocessed {
        let hint = "add one: a new union holds its first field";
        scope.report.error(declaration.name.span, "this union has no fields", hint);
    }
    fields(scope, evaluator)
}

pub fn backing_type(scope: Scope<'_>, annotations: &Annotations) -> TypeKind {
    match annotations.value("Backing") {
        Some(Value::String(name)) if name == "int" => TypeKind::Int,
        Some(Value::String(name)) if name == "long" => TypeKind::Long,
        Some(Value::String(name)) if name != "byte" => {
            let hint = r#"write `type="byte"`, `type="int"` or `type="long"`"#;
            let span = annotations.span("Backing");
            scope.report.error(span, "an enum cannot be backed by this type", hint);
            TypeKind::Long
        }
        _ => TypeKind::Byte,
    }
}
