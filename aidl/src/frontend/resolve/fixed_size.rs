//! `@FixedSize`, on a type and on a type parameter.

use super::Scope;
use crate::frontend::syntax::ast::{self, Declaration, DeclarationKind};
use crate::model::{Type, TypeKind};

/// A type without a file is given the benefit of the doubt.
pub fn has_fixed_size(scope: Scope<'_>, ty: &Type) -> bool {
    let is_fixed = |declaration: &Declaration| {
        declaration.kind == DeclarationKind::Enum || declaration.is_annotated("FixedSize")
    };
    match &ty.kind {
        TypeKind::FixedArray(element, _) => has_fixed_size(scope, element),
        // What a generic type needs of its arguments, it says on its parameters.
        TypeKind::Named(name, _) => scope.declaration_of(name).is_none_or(is_fixed),
        TypeKind::Parameter(name) => {
            fixed_size_parameters(scope.declaration()).any(|(_, parameter)| parameter.text == *name)
        }
        kind => kind.is_primitive(),
    }
}

pub fn check_type_arguments(
    scope: Scope<'_>,
    generic: &Declaration,
    arguments: &[Type],
    written: &ast::Type,
) {
    for (position, parameter) in fixed_size_parameters(generic) {
        if arguments.get(position).is_some_and(|it| !has_fixed_size(scope, it)) {
            let message = format!(
                "`{}` needs a `@FixedSize` type for `{}`",
                generic.name.text, parameter.text
            );
            let hint = "it takes a primitive, an enum or a `@FixedSize` type";
            scope.report.error(written.arguments[position].span, message, hint);
        }
    }
}

/// Each with its position.
fn fixed_size_parameters(declaration: &Declaration) -> impl Iterator<Item = (usize, &ast::Name)> {
    let all =
        declaration.type_parameters.iter().enumerate().zip(&declaration.parameter_annotations);
    all.filter(|(_, annotations)| annotations.iter().any(|it| it.name.text == "FixedSize"))
        .map(|(parameter, _)| parameter)
}
