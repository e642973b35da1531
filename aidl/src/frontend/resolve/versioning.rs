//! What a versioned interface gets: `VERSION` and `getInterfaceVersion`, `HASH` and `getInterfaceHash`.

use super::Scope;
use crate::model::{Annotations, Constant, Definition, Kind, Method, Type, TypeKind, Value};

const VERSION_CODE: u32 = 0x00FF_FFFF;
const HASH_CODE: u32 = 0x00FF_FFFE;

pub fn add(scope: Scope<'_>, definition: &mut Definition) {
    let Definition { kind: Kind::Interface(interface), constants, annotations, span, .. } =
        definition
    else {
        return;
    };
    let (file, span) = (scope.entry().file, *span);
    let (version, hash) = match scope.loaded.modules.version(file) {
        Some((version, hash)) => (Some(version), Some(hash)),
        // The options describe the inputs, not what they import.
        None if file >= scope.loaded.input_count => (None, None),
        None => (scope.options.version, scope.options.hash.as_ref()),
    };
    let version = version.map(|version| Value::Integer(version.into()));
    let version = annotations.value("VersionSupport").cloned().or(version);
    let hash = hash.cloned().map(Value::String);
    for (value, ty, constant, method, code) in [
        (version, TypeKind::Int, "VERSION", "getInterfaceVersion", VERSION_CODE),
        (hash, TypeKind::String, "HASH", "getInterfaceHash", HASH_CODE),
    ] {
        let Some(value) = value else { continue };
        if matches!(value, Value::Integer(version) if !(1..=i32::MAX.into()).contains(&version)) {
            scope.report.error(span, "its version is out of range", "use an `int` from 1 up");
        }
        if constants.iter().any(|other| other.name == constant)
            || interface.methods.iter().any(|other| other.name == method)
        {
            let message = format!("a versioned interface gets `{constant}` and `{method}`");
            scope.report.error(span, message, "rename its own member of that name");
        }
        interface.methods.push(Method {
            span,
            doc: Some(format!("The `{constant}` that the service was built with.")),
            answer: Some(constant),
            ..Method::new(method, code, Some(Type { span, ..ty.clone().into() }))
        });
        let (name, annotations) = (constant.into(), Annotations::default());
        constants.push(Constant { name, span, doc: None, annotations, ty, value });
    }
}
