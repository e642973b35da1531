//! A union: a tag and an object, with a factory, a getter and a setter for each field.

use super::data::{self, is_immutable};
use super::spelling::capitalized;
use super::{File, text};
use crate::backend::writer::emit;
use crate::model::{Definition, Field, simple_name};

pub fn open(file: &mut File<'_>, definition: &Definition, fields: &[Field]) {
    data::open(file, definition, "final ");
    state(file, definition, fields);
    fields.iter().for_each(|field| accessors(file, definition, field));
    write(file, fields);
    read(file, definition, fields);
    let holds = fields.iter().any(|field| data::may_hold_descriptor(file.spelling, &field.ty));
    let described = Vec::from_iter(holds.then(|| "_value".into()));
    data::parcelable_members(file, definition, "return _read(_parcel);", &described);
    data::equality(file, definition, &["_tag", "_value"]);
    if data::derives(definition, "toString") {
        emit!(file.out, "\n@Override\npublic java.lang.String toString() {{\nswitch (_tag) {{");
        for field @ Field { name, ty, .. } in fields {
            let shown = data::shown(file.spelling, ty, &getter(field));
            emit!(
                file.out,
                "case {name}: return \"{}.{name}(\" + {shown} + \")\";",
                definition.name
            );
        }
        emit!(
            file.out,
            "default: throw new java.lang.IllegalStateException(\"unknown field: \" + _tag);\n}}\n}}"
        );
    }
}

fn getter(field: &Field) -> String {
    format!("get{}()", capitalized(&field.name))
}

fn state(file: &mut File<'_>, definition: &Definition, fields: &[Field]) {
    for (tag, field) in fields.iter().enumerate() {
        emit!(file.out, "public static final int {} = {tag};", field.name);
    }
    let names: Vec<_> = fields.iter().map(|field| text::string(&field.name)).collect();
    let first = fields.first().map_or("null".into(), |field| match &field.default {
        Some(value) => file.spelling.value(value, &field.ty),
        None => file.spelling.zero(&field.ty),
    });
    let modifier = if is_immutable(definition) { "final " } else { "" };
    let (class, names) = (simple_name(&definition.name), names.join(", "));
    emit!(
        file.out,
        "private static final java.lang.String[] _NAMES = {{{names}}};

        private {modifier}int _tag;
        private {modifier}java.lang.Object _value;

        public {class}() {{
            this(0, {first});
        }}

        private {class}(int _tag, java.lang.Object _value) {{
            this._tag = _tag;
            this._value = _value;
        }}

        public int getTag() {{
            return _tag;
        }}

        private java.lang.Object _get(int _wanted) {{
            if (_tag == _wanted) return _value;
            throw new java.lang.IllegalStateException(\"bad access: \" + _NAMES[_wanted] + \", \" + _NAMES[_tag] + \" is available.\");
        }}"
    );
}

fn accessors(file: &mut File<'_>, definition: &Definition, field: &Field) {
    let (class, name, spelled) = (&definition.name, &field.name, file.spelling.of(&field.ty));
    file.out.gap();
    text::preamble(&mut file.out, field.doc.as_deref(), &field.annotations);
    emit!(
        file.out,
        "public static {class} {name}({spelled} _value) {{
            return new {class}({name}, _value);
        }}

        public {spelled} {} {{
            return ({}) _get({name});
        }}",
        getter(field),
        file.spelling.boxed(&field.ty)
    );
    if !is_immutable(definition) {
        let setter = capitalized(name);
        emit!(
            file.out,
            "\npublic void set{setter}({spelled} _value) {{\nthis._tag = {name};\nthis._value = _value;\n}}"
        );
    }
}

fn write(file: &mut File<'_>, fields: &[Field]) {
    emit!(
        file.out,
        "
        @Override
        public void writeToParcel(android.os.Parcel _parcel, int _flags) {{
            _parcel.writeInt(_tag);
            switch (_tag) {{"
    );
    for field in fields {
        let write = file.wire.write(&field.ty, "_parcel", &getter(field), "_flags");
        emit!(file.out, "case {}: {write} break;", field.name);
    }
    emit!(file.out, "}}\n}}");
}

fn read(file: &mut File<'_>, definition: &Definition, fields: &[Field]) {
    let class = &definition.name;
    emit!(
        file.out,
        "
        private static {class} _read(android.os.Parcel _parcel) {{
            int _tag = _parcel.readInt();
            switch (_tag) {{"
    );
    for Field { name, ty, .. } in fields {
        emit!(
            file.out,
            "case {name}: return new {class}(_tag, {});",
            file.wire.read(ty, "_parcel")
        );
    }
    emit!(
        file.out,
        "default: throw new java.lang.IllegalArgumentException(\"union: unknown tag: \" + _tag);\n}}\n}}"
    );
    if !is_immutable(definition) {
        emit!(
            file.out,
            "
            public void readFromParcel(android.os.Parcel _parcel) {{
                {class} _new = _read(_parcel);
                _tag = _new._tag;
                _value = _new._value;
            }}"
        );
    }
}
