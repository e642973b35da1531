//! What Android's build demands of a stable module's types, beyond that they are valid AIDL.

use crate::diagnostic::Report;
use crate::model::{Definition, JavaType, Kind, Origin, Program, Type, TypeKind};

/// Internal. Each is named after its flag of Google's compiler.
#[derive(Clone, Copy, Debug, Default)]
pub struct Demands {
    /// `--structured`: AIDL says what every byte is.
    pub structured: bool,
    /// `--stability vintf`: every type has `@VintfStability`.
    pub vintf: bool,
    /// `-b`: no input only declares a parcelable.
    pub bodies: bool,
}

impl Demands {
    /// `promises` are the annotations by which a hand-written parcelable counts as stable.
    pub(crate) fn check(self, program: &Program, promises: &[&str], report: &Report) {
        for definition in program.definitions.values() {
            let (name, span) = (&definition.name, definition.span);
            let is_declared = matches!(definition.kind, Kind::Opaque);
            if self.bodies && is_declared && definition.origin == Origin::Input {
                let hint = "leave this file out of the inputs, or drop `-b`";
                report.error(span, format!("`{name}` is only declared"), hint);
            }
            if promises.iter().any(|promise| definition.annotations.has(promise)) {
                continue;
            }
            if (self.structured || self.vintf) && definition.is_missing() {
                let hint =
                    format!("add its module's folder with `-I`; {}", program.searched_folders);
                report.error(span, format!("`{name}` has no file, so it may not be stable"), hint);
            } else if self.structured && is_declared {
                let promise = promises.join("` or `@");
                let hint = format!("give it fields, or vouch for its bytes with `@{promise}`");
                report.error(span, format!("`{name}` is not structured"), hint);
            } else if self.vintf && !definition.is_vintf {
                let hint = "with `--stability vintf`, every type that is used needs it";
                report.error(span, format!("`{name}` lacks `@VintfStability`"), hint);
            }
            if self.structured {
                refuse_raw_containers(definition, report);
            }
        }
    }
}

fn refuse_raw_containers(definition: &Definition, report: &Report) {
    let is_raw = |ty: &&Type| matches!(ty.kind, TypeKind::Java(JavaType::List | JavaType::Map));
    for ty in definition.member_types().flat_map(Type::walk).filter(is_raw) {
        let message = "a raw `List` or `Map` is not structured";
        report.error(ty.span, message, "use an array, `List<T>` of objects, or `Map<String, V>`");
    }
}
