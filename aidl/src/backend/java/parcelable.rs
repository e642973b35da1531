//! A structured parcelable: public fields, or final ones and a `Builder`.

use super::data::{self, is_immutable};
use super::spelling::capitalized;
use super::{File, text};
use crate::backend::writer::emit;
use crate::model::{Definition, Field, JavaType, TypeKind, simple_name};

pub fn open(file: &mut File<'_>, definition: &Definition, fields: &[Field]) {
    data::open(file, definition, "");
    for field in fields {
        text::preamble(&mut file.out, field.doc.as_deref(), &field.annotations);
        let declaration = declaration(file, definition, field);
        match is_immutable(definition) {
            true => emit!(file.out, "public final {} {};", file.spelling.of(&field.ty), field.name),
            false if is_holder(field) => emit!(file.out, "public final {declaration};"),
            false => emit!(file.out, "public {declaration};"),
        }
    }
    let name = &definition.name;
    let create = if is_immutable(definition) {
        constructor(file, definition, fields);
        builder(file, definition, fields);
        "Builder _new = new Builder();\n_new._read(_parcel);\nreturn _new.build();".into()
    } else {
        read(file, fields, "public final void readFromParcel");
        format!("{name} _new = new {name}();\n_new.readFromParcel(_parcel);\nreturn _new;")
    };
    write(file, fields);
    let described = fields.iter().filter(|it| data::may_hold_descriptor(file.spelling, &it.ty));
    let described: Vec<_> = described.map(|field| format!("this.{}", field.name)).collect();
    data::parcelable_members(file, definition, &create, &described);
    data::equality(file, definition, &fields.iter().map(|it| &*it.name).collect::<Vec<_>>());
    if data::derives(definition, "toString") {
        to_string(file, definition, fields);
    }
}

fn is_holder(field: &Field) -> bool {
    field.ty.kind == TypeKind::ParcelableHolder
}

/// With its first value.
fn declaration(file: &File<'_>, definition: &Definition, field: &Field) -> String {
    let (spelled, name) = (file.spelling.of(&field.ty), &field.name);
    match &field.default {
        Some(value) => format!("{spelled} {name} = {}", file.spelling.value(value, &field.ty)),
        None if is_holder(field) => {
            format!("{spelled} {name} = new {spelled}({})", data::stability(definition))
        }
        None => format!("{spelled} {name}"),
    }
}

fn write(file: &mut File<'_>, fields: &[Field]) {
    emit!(
        file.out,
        "
        @Override
        public final void writeToParcel(android.os.Parcel _parcel, int _flags) {{
            int _start = _parcel.dataPosition();
            _parcel.writeInt(0);"
    );
    for field in fields {
        let value = format!("this.{}", field.name);
        emit!(file.out, "{}", file.wire.write(&field.ty, "_parcel", &value, "_flags"));
    }
    emit!(
        file.out,
        "int _end = _parcel.dataPosition();
        _parcel.setDataPosition(_start);
        _parcel.writeInt(_end - _start);
        _parcel.setDataPosition(_end);
        }}"
    );
}

/// An older writer sends fewer fields, and a newer one more.
fn read(file: &mut File<'_>, fields: &[Field], method: &str) {
    let end = file.wire.read_end("_parcel");
    file.out.gap();
    emit!(file.out, "{method}(android.os.Parcel _parcel) {{\nint _end = {end};\ntry {{");
    for field in fields {
        let value = format!("this.{}", field.name);
        emit!(file.out, "if (_parcel.dataPosition() >= _end) return;");
        match is_holder(field) {
            true => emit!(file.out, "{}", file.wire.fill(&field.ty, "_parcel", &value)),
            false => emit!(file.out, "{value} = {};", file.wire.read(&field.ty, "_parcel")),
        }
    }
    emit!(file.out, "}} finally {{\n_parcel.setDataPosition(_end);\n}}\n}}");
}

fn constructor(file: &mut File<'_>, definition: &Definition, fields: &[Field]) {
    let parameter = |field: &Field| format!("{} {}", file.spelling.of(&field.ty), field.name);
    let parameters: Vec<_> = fields.iter().map(parameter).collect();
    emit!(file.out, "\npublic {}({}) {{", simple_name(&definition.name), parameters.join(", "));
    for Field { name, ty, .. } in fields {
        let view = match ty.kind {
            TypeKind::List(_) | TypeKind::Java(JavaType::List) => "unmodifiableList",
            TypeKind::Map(_) | TypeKind::Java(JavaType::Map) => "unmodifiableMap",
            _ => {
                emit!(file.out, "this.{name} = {name};");
                continue;
            }
        };
        emit!(
            file.out,
            "this.{name} = {name} == null ? null : java.util.Collections.{view}({name});"
        );
    }
    emit!(file.out, "}}");
}

fn builder(file: &mut File<'_>, definition: &Definition, fields: &[Field]) {
    emit!(file.out, "\npublic static final class Builder {{");
    for field in fields {
        let declaration = declaration(file, definition, field);
        emit!(file.out, "private {declaration};");
    }
    for Field { name, ty, .. } in fields {
        let (setter, spelled) = (capitalized(name), file.spelling.of(ty));
        emit!(
            file.out,
            "\npublic Builder set{setter}({spelled} {name}) {{\nthis.{name} = {name};\nreturn this;\n}}"
        );
    }
    let values: Vec<_> = fields.iter().map(|field| format!("this.{}", field.name)).collect();
    emit!(
        file.out,
        "\npublic {0} build() {{\nreturn new {0}({1});\n}}",
        definition.name,
        values.join(", ")
    );
    read(file, fields, "private void _read");
    emit!(file.out, "}}");
}

fn to_string(file: &mut File<'_>, definition: &Definition, fields: &[Field]) {
    emit!(file.out, "\n@Override\npublic java.lang.String toString() {{");
    emit!(file.out, "return \"{}{{\"", definition.name);
    for (index, Field { name, ty, .. }) in fields.iter().enumerate() {
        let comma = if index == 0 { "" } else { ", " };
        let shown = data::shown(file.spelling, ty, &format!("this.{name}"));
        emit!(file.out, "+ \"{comma}{name}: \" + {shown}");
    }
    emit!(file.out, "+ \"}}\";\n}}");
}
