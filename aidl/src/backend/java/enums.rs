//! An enum is an annotation that holds constants of its backing type.

use super::File;
use crate::backend::writer::emit;
use crate::model::{Definition, Type, TypeKind, simple_name};

pub fn open(file: &mut File<'_>, definition: &Definition, backing: &TypeKind) {
    emit!(file.out, "public @interface {} {{", simple_name(&definition.name));
    file.constants(definition);
    if has_names(definition) {
        names(file, definition, &backing.clone().into());
    }
}

/// Whether it has the interface `$`, which code from Google's compiler calls too.
pub fn has_names(definition: &Definition) -> bool {
    definition.annotations.flags("JavaDerive").any(|flag| flag == "toString")
}

fn names(file: &mut File<'_>, definition: &Definition, backing: &Type) {
    let (out, spelled) = (&mut file.out, file.spelling.of(backing));
    out.gap();
    emit!(out, "interface $ {{\nstatic java.lang.String toString({spelled} _value) {{");
    for constant in &definition.constants {
        emit!(out, "if (_value == {0}) return \"{0}\";", constant.name);
    }
    emit!(
        out,
        "return java.lang.String.valueOf(_value);
        }}

        static java.lang.String arrayToString(java.lang.Object _array) {{
            if (_array == null) return \"null\";
            java.util.StringJoiner _all = new java.util.StringJoiner(\", \", \"[\", \"]\");
            if (_array instanceof {spelled}[]) {{
                for ({spelled} _value : ({spelled}[]) _array) _all.add(toString(_value));
            }} else if (_array instanceof java.lang.Object[]) {{
                for (java.lang.Object _row : (java.lang.Object[]) _array) _all.add(arrayToString(_row));
            }} else {{
                throw new java.lang.IllegalArgumentException(\"not an array of {spelled}: \" + _array);
            }}
            return _all.toString();
        }}
        }}"
    );
}
