//! `@EnforcePermission`: a service calls `method_enforcePermission()` first in each such method.

use super::File;
use crate::backend::writer::emit;
use crate::model::{Annotation, Definition, Method, Value};

const ANNOTATION: &str = "EnforcePermission";

pub fn are_enforced(definition: &Definition) -> bool {
    definition.written_methods().any(|method| annotation(definition, method).is_some())
}

pub fn annotation<'a>(definition: &'a Definition, method: &'a Method) -> Option<&'a Annotation> {
    definition.annotations.get(ANNOTATION).or(method.annotations.get(ANNOTATION))
}

/// The Java constants that hold the permissions. A name without a class is one of Android's own.
pub fn constants(annotation: &Annotation) -> Vec<String> {
    let values = annotation.parameters.iter().take(1).flat_map(|(_, value)| match value {
        Value::Array(values) => &values[..],
        value => std::slice::from_ref(value),
    });
    let constant = |value: &Value| match value {
        Value::String(name) if name.contains('.') => Some(name.clone()),
        Value::String(name) => Some(format!("android.Manifest.permission.{name}")),
        _ => None,
    };
    values.filter_map(constant).collect()
}

/// The constructors of the `Stub`, which end with `attach`, and its checks.
pub fn write(file: &mut File<'_>, definition: &Definition, attach: &str) {
    emit!(
        file.out,
        "private final android.os.PermissionEnforcer _enforcer;

        public Stub(android.os.PermissionEnforcer enforcer) {{
            if (enforcer == null) throw new java.lang.IllegalArgumentException(\"enforcer cannot be null\");
            _enforcer = enforcer;
            {attach}
        }}

        @Deprecated
        public Stub() {{
            this(android.os.PermissionEnforcer.fromContext(android.app.ActivityThread.currentActivityThread().getSystemContext()));
        }}"
    );
    for method in definition.written_methods() {
        let Some(annotation) = annotation(definition, method) else { continue };
        let constants = constants(annotation).join(", ");
        let check = match annotation.parameters.first().map(|(name, _)| *name) {
            Some("anyOf") => format!("AnyOf(new java.lang.String[] {{{constants}}}"),
            Some("allOf") => format!("AllOf(new java.lang.String[] {{{constants}}}"),
            _ => format!("({constants}"),
        };
        emit!(
            file.out,
            "
            protected void {}_enforcePermission() {{
                _enforcer.enforcePermission{check}, getCallingPid(), getCallingUid());
            }}",
            method.name
        );
    }
}
