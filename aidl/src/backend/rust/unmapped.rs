//! The stand-in for a type that has no Rust side. It fails whatever tries to marshal it.

use super::scope::Scope;
use crate::backend::writer::{Writer, emit};

const WRITE: &str = "_: &mut ::softbinder::Parcel) -> ::softbinder::Result<()>";
const READ: &str = "_: &::softbinder::Parcel) -> ::softbinder::Result";

pub fn emit(out: &mut Writer, scope: &Scope<'_>) {
    let Scope { name, option, definition, .. } = scope;
    let message = format!("the AIDL type {} is not mapped to a Rust type", definition.name);
    if definition.doc.is_some() {
        emit!(out, "///");
    }
    emit!(
        out,
        "/// A stand-in: AIDL does not say what this type holds, so a call that carries one fails.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Default)]
        pub struct {name} {{}}

        pub(crate) fn unmapped<T>() -> ::softbinder::Result<T> {{
            let message = {message:?};
            Err(::softbinder::Status::exception(::softbinder::ExceptionCode::UnsupportedOperation, message))
        }}"
    );
    let mut implement = |trait_name: &str, signatures: &[String]| {
        emit!(out, "\nimpl ::softbinder::{trait_name} for {name} {{");
        for signature in signatures {
            emit!(out, "fn {signature} {{ unmapped() }}");
        }
        emit!(out, "}}");
    };
    if definition.is_missing() {
        // It could be an interface or an enum, so not even its null is known.
        implement("Serialize", &[format!("serialize(&self, {WRITE}")]);
        implement("SerializeOption", &[format!("serialize_null({WRITE}")]);
        implement("Deserialize", &[format!("deserialize({READ}<Self>")]);
        implement("DeserializeOption", &[format!("deserialize_option({READ}<{option}<Self>>")]);
    } else {
        let write = format!("write_to_parcel(&self, {WRITE}");
        implement("Parcelable", &[write, format!("read_from_parcel(&mut self, {READ}<()>")]);
    }
}
