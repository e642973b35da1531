//! Enums, with their `toString` and `ndk::enum_range`.

use std::collections::HashSet;

use super::spelling::Spelling;
use super::{names, values};
use crate::backend::writer::{Writer, emit};
use crate::model::{Definition, Type, TypeKind, Value};

pub fn declare(
    out: &mut Writer,
    spelling: Spelling<'_>,
    definition: &Definition,
    backing: &TypeKind,
) {
    let backing = Type::from(backing.clone());
    emit!(out, "enum class {} : {} {{", names::class(definition), spelling.of(&backing));
    for constant in &definition.constants {
        values::doc(out, constant.doc.as_deref());
        let value = values::literal(spelling, &constant.value, &backing);
        emit!(out, "{} = {value},", names::identifier(&constant.name));
    }
    emit!(out, "}};");
}

/// Goes in the enum's namespace, even if the enum is nested in a class.
pub fn to_string(out: &mut Writer, spelling: Spelling<'_>, definition: &Definition) {
    let class = names::qualified(spelling.0, definition);
    emit!(out, "\n[[nodiscard]] inline std::string toString({class} value) {{\nswitch (value) {{");
    let mut seen = HashSet::new();
    for constant in &definition.constants {
        if matches!(constant.value, Value::Integer(number) if seen.insert(number)) {
            let (name, enumerator) = (&constant.name, names::identifier(&constant.name));
            emit!(out, "case {class}::{enumerator}: return \"{name}\";");
        }
    }
    emit!(out, "}}\nreturn std::to_string(static_cast<int64_t>(value));\n}}");
}

/// Goes in `ndk::internal`.
pub fn range(out: &mut Writer, spelling: Spelling<'_>, definition: &Definition) {
    let class = names::qualified(spelling.0, definition);
    let count = definition.constants.len();
    emit!(out, "\ntemplate <>");
    emit!(out, "inline constexpr std::array<{class}, {count}> enum_values<{class}> = {{");
    for constant in &definition.constants {
        emit!(out, "{class}::{},", names::identifier(&constant.name));
    }
    emit!(out, "}};");
}
