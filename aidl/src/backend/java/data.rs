//! What parcelables and unions share.

use super::spelling::{Spelling, dimensions};
use super::{File, enums};
use crate::backend::writer::emit;
use crate::model::{Definition, JavaType, Type, TypeKind, simple_name};

pub fn is_immutable(definition: &Definition) -> bool {
    definition.annotations.has("JavaOnlyImmutable")
}

pub fn derives(definition: &Definition, method: &str) -> bool {
    definition.annotations.flags("JavaDerive").any(|flag| flag == method)
}

/// The class's first line, and its constants.
pub fn open(file: &mut File<'_>, definition: &Definition, modifier: &str) {
    let nested = if definition.outer.is_some() { "static " } else { "" };
    let names: Vec<_> = definition.type_parameters.iter().map(|it| it.name.as_str()).collect();
    let parameters =
        if names.is_empty() { String::new() } else { format!("<{}>", names.join(", ")) };
    let name = simple_name(&definition.name);
    emit!(
        file.out,
        "public {nested}{modifier}class {name}{parameters} implements android.os.Parcelable {{"
    );
    file.constants(definition);
}

/// `CREATOR`, whose `createFromParcel` has the body `create`, and the rest of `Parcelable` but for
/// `writeToParcel`. `described` are the values that may hold a descriptor.
pub fn parcelable_members(
    file: &mut File<'_>,
    definition: &Definition,
    create: &str,
    described: &[String],
) {
    let name = &definition.name;
    let contents: Vec<_> = described.iter().map(|value| file.wire.contents(value)).collect();
    let contents = if contents.is_empty() { "0".into() } else { contents.join(" | ") };
    file.out.gap();
    emit!(
        file.out,
        "public static final android.os.Parcelable.Creator<{name}> CREATOR = new android.os.Parcelable.Creator<{name}>() {{
            @Override
            public {name} createFromParcel(android.os.Parcel _parcel) {{
                {create}
            }}

            @Override
            public {name}[] newArray(int _size) {{
                return new {name}[_size];
            }}
        }};

        @Override
        public int describeContents() {{
            return {contents};
        }}"
    );
    if definition.is_vintf {
        emit!(
            file.out,
            "\n@Override\npublic final int getStability() {{\nreturn {};\n}}",
            stability(definition)
        );
    }
}

pub fn stability(definition: &Definition) -> &'static str {
    match definition.is_vintf {
        true => "android.os.Parcelable.PARCELABLE_STABILITY_VINTF",
        false => "android.os.Parcelable.PARCELABLE_STABILITY_LOCAL",
    }
}

pub fn may_hold_descriptor(spelling: Spelling<'_>, ty: &Type) -> bool {
    ty.walk().any(|part| match spelling.kind(part) {
        TypeKind::Named(..) => !spelling.is_interface(part),
        TypeKind::Java(java) => *java != JavaType::CharSequence,
        TypeKind::FileDescriptor | TypeKind::ParcelFileDescriptor | TypeKind::ParcelableHolder => {
            true
        }
        _ => false,
    })
}

/// `equals` and `hashCode` over the fields `names`, if they are asked for.
pub fn equality(file: &mut File<'_>, definition: &Definition, names: &[&str]) {
    if !derives(definition, "equals") {
        return;
    }
    let of = |owner: &str| {
        let values: Vec<_> = names.iter().map(|name| format!("{owner}.{name}")).collect();
        format!("new java.lang.Object[] {{{}}}", values.join(", "))
    };
    let (name, own, others) = (&definition.name, of("this"), of("_that"));
    emit!(
        file.out,
        "
        @Override
        public boolean equals(java.lang.Object _other) {{
            if (!(_other instanceof {name})) return false;
            {name} _that = ({name}) _other;
            return java.util.Arrays.deepEquals({own}, {others});
        }}

        @Override
        public int hashCode() {{
            return java.util.Arrays.deepHashCode({own});
        }}"
    );
}

/// An operand of `+` that shows `value`.
pub fn shown(spelling: Spelling<'_>, ty: &Type, value: &str) -> String {
    let depth = dimensions(ty).count();
    let element = (0..depth).fold(ty, |array, _| &array.parts()[0]);
    let is_enum = *spelling.kind(element) != element.kind;
    match (spelling.definition(element).filter(|it| is_enum && enums::has_names(it)), depth) {
        (Some(named), 0) => format!("{}.$.toString({value})", named.name),
        (Some(named), _) => format!("{}.$.arrayToString({value})", named.name),
        (None, 0) => value.into(),
        (None, 1) => format!("java.util.Arrays.toString({value})"),
        (None, _) => format!("java.util.Arrays.deepToString({value})"),
    }
}
