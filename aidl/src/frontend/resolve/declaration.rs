//! One declaration, without those nested in it.

use super::annotations::{self, Place};
use super::{Evaluator, Scope, constants, interface, structure, versioning};
use crate::frontend::syntax::ast::{DeclarationKind, Name};
use crate::model::{Definition, Kind, Origin, TypeParameter};

pub fn define(scope: Scope<'_>, evaluator: &mut Evaluator) -> Definition {
    let (entry, written) = (scope.entry(), scope.declaration());
    let place = match written.kind {
        DeclarationKind::Interface { .. } => Place::Interface,
        DeclarationKind::Parcelable => Place::Parcelable,
        DeclarationKind::Unstructured => Place::Unstructured,
        DeclarationKind::Union => Place::Union,
        DeclarationKind::Enum => Place::Enum,
    };
    let annotations = annotations::check(scope, evaluator, &written.header.annotations, place);
    let backing = (place == Place::Enum).then(|| structure::backing_type(scope, &annotations));
    let constants = constants::constants(scope, evaluator, backing.as_ref());
    let kind = match written.kind {
        DeclarationKind::Interface { .. } => {
            Kind::Interface(interface::interface(scope, evaluator, &annotations))
        }
        DeclarationKind::Parcelable => Kind::Parcelable(structure::fields(scope, evaluator)),
        DeclarationKind::Union => Kind::Union(structure::union(scope, evaluator)),
        DeclarationKind::Enum | DeclarationKind::Unstructured => {
            backing.map_or(Kind::Opaque, Kind::Enum)
        }
    };
    let name_of = |id| scope.of(id).entry().name.clone();
    let is_vintf = |id| scope.of(id).declaration().is_annotated("VintfStability");
    let mut definition = Definition {
        name: entry.name.clone(),
        span: written.name.span,
        doc: written.header.doc.clone(),
        annotations,
        origin: origin(scope),
        kind,
        package: scope.loaded.files[entry.file].package.clone(),
        outer: entry.parent.map(name_of),
        nested: entry.nested.iter().copied().map(name_of).collect(),
        type_parameters: type_parameters(scope, evaluator),
        constants,
        bindings: written.bindings.clone(),
        is_vintf: scope.index.enclosing(scope.id).any(is_vintf),
    };
    versioning::add(scope, &mut definition);
    definition
}

fn origin(scope: Scope<'_>) -> Origin {
    let file = scope.entry().file;
    match scope.loaded.modules.external_dir(file) {
        _ if file < scope.loaded.input_count => Origin::Input,
        _ if scope.loaded.files[file].is_preprocessed => Origin::Preprocessed,
        Some(folder) => Origin::External(folder.clone()),
        None => Origin::Import,
    }
}

fn type_parameters(scope: Scope<'_>, evaluator: &mut Evaluator) -> Vec<TypeParameter> {
    let written = scope.declaration();
    let check = |(name, annotations): (&Name, _)| TypeParameter {
        name: name.text.clone(),
        span: name.span,
        annotations: annotations::check(scope, evaluator, annotations, Place::TypeParameter),
    };
    written.type_parameters.iter().zip(&written.parameter_annotations).map(check).collect()
}
