//! Parcelables, and what unions have in common with them.

use super::spelling::Spelling;
use super::{names, values};
use crate::backend::writer::{Writer, emit};
use crate::model::simple_name;
use crate::model::{Definition, Field, TypeKind, TypeParameter};

/// Runs the rest of a line unless an earlier step has failed.
pub const THEN: &str = "if (_aidl_status == ::STATUS_OK) _aidl_status =";

/// A parcelable or a union.
pub struct Data<'a> {
    pub spelling: Spelling<'a>,
    pub definition: &'a Definition,
    /// `Book`
    pub class: String,
}

/// `template <typename T>` and a line break, or nothing.
pub fn template(definition: &Definition) -> String {
    match parameters(definition, "typename ").as_str() {
        "" => String::new(),
        parameters => format!("template {parameters}\n"),
    }
}

fn parameters(definition: &Definition, prefix: &str) -> String {
    let spell = |it: &TypeParameter| format!("{prefix}{}", names::identifier(&it.name));
    let parameters: Vec<_> = definition.type_parameters.iter().map(spell).collect();
    if parameters.is_empty() { String::new() } else { format!("<{}>", parameters.join(", ")) }
}

impl<'a> Data<'a> {
    pub fn new(spelling: Spelling<'a>, definition: &'a Definition) -> Self {
        Self { spelling, definition, class: names::class(definition) }
    }

    /// Each field with its name in C++.
    pub fn fields(&self) -> impl Iterator<Item = (String, &'a Field)> {
        let fields = self.definition.fields().iter();
        fields.map(|field| (names::member(self.definition, &field.name), field))
    }

    pub fn alignment(&self, field: &'a Field) -> &'static str {
        if self.definition.is_fixed_size() { self.spelling.alignment(&field.ty) } else { "" }
    }

    /// The public members that do not depend on the fields.
    pub fn declare_common(&self, out: &mut Writer) {
        let Self { class, definition, .. } = self;
        let other = format!("(const {class}& _aidl_other) const");
        emit!(
            out,
            "
            using fixed_size = std::{}_type;
            static constexpr const char* descriptor = \"{}\";
            static constexpr ::ndk::parcelable_stability_t _aidl_stability = {};

            binder_status_t readFromParcel(const AParcel* _aidl_parcel);
            binder_status_t writeToParcel(AParcel* _aidl_parcel) const;
            std::string toString() const;

            bool operator=={other};
            bool operator<{other};
            bool operator!={other} {{ return !(*this == _aidl_other); }}
            bool operator>{other} {{ return _aidl_other < *this; }}
            bool operator<={other} {{ return !(_aidl_other < *this); }}
            bool operator>={other} {{ return !(*this < _aidl_other); }}",
            definition.is_fixed_size(),
            definition.name,
            self.stability()
        );
    }

    fn stability(&self) -> &'static str {
        if self.definition.is_vintf { "::ndk::STABILITY_VINTF" } else { "::ndk::STABILITY_LOCAL" }
    }

    /// Opens the body of a method outside the class. `result` is empty or ends in a space.
    pub fn open(&self, out: &mut Writer, result: &str, signature: &str) {
        let Self { class, definition, spelling } = self;
        let (template, arguments) = (template(definition), parameters(definition, ""));
        let qualifier = names::qualifier(spelling.0, definition);
        emit!(out, "\n{template}{result}{qualifier}{class}{arguments}::{signature} {{");
    }

    pub fn open_read(&self, out: &mut Writer) {
        self.open(out, "binder_status_t ", "readFromParcel(const AParcel* _aidl_parcel)");
    }

    pub fn open_write(&self, out: &mut Writer) {
        self.open(out, "binder_status_t ", "writeToParcel(AParcel* _aidl_parcel) const");
    }

    pub fn open_comparison(&self, out: &mut Writer, operator: &str) {
        let name = if self.definition.fields().is_empty() { "" } else { " _aidl_other" };
        self.open(out, "bool ", &format!("operator{operator}(const {}&{name}) const", self.class));
    }

    /// Opens `toString`, and starts `_aidl_text`.
    pub fn open_to_string(&self, out: &mut Writer) {
        self.open(out, "std::string ", "toString() const");
        emit!(out, "std::string _aidl_text = \"{}{{\";", simple_name(&self.definition.name));
    }

    pub fn close_to_string(out: &mut Writer) {
        emit!(out, "return _aidl_text + \"}}\";\n}}");
    }
}

/// The members of the class, which stays an aggregate so that designated initializers work.
pub fn declare(out: &mut Writer, data: &Data<'_>) {
    for (name, field) in data.fields() {
        let Data { spelling, .. } = data;
        let initializer = match (&field.default, &field.ty.kind) {
            (Some(value), _) => format!(" = {}", values::literal(*spelling, value, &field.ty)),
            (None, TypeKind::ParcelableHolder) => format!("{{{}}}", data.stability()),
            (None, TypeKind::Parameter(_)) => "{}".into(),
            (None, TypeKind::FixedArray(..)) if !field.ty.nullable => "{}".into(),
            _ if spelling.number(&field.ty).is_some() => "{}".into(),
            _ => String::new(),
        };
        values::doc(out, field.doc.as_deref());
        emit!(out, "{}{} {name}{initializer};", data.alignment(field), spelling.of_field(field));
    }
    data.declare_common(out);
}

pub fn define(out: &mut Writer, data: &Data<'_>) {
    read(out, data);
    write(out, data);

    data.open_to_string(out);
    for (position, (name, field)) in data.fields().enumerate() {
        let label = format!("{}{}: ", if position == 0 { "" } else { ", " }, field.name);
        emit!(out, "_aidl_text += \"{label}\" + ::android::internal::ToString({name});");
    }
    Data::close_to_string(out);

    // Field by field, since comparing tuples takes several times as long to compile.
    data.open_comparison(out, "==");
    for (name, _) in data.fields() {
        emit!(out, "if (!({name} == _aidl_other.{name})) return false;");
    }
    emit!(out, "return true;\n}}");
    data.open_comparison(out, "<");
    for (name, _) in data.fields() {
        emit!(out, "if (({name}) < (_aidl_other.{name})) return true;");
        emit!(out, "if ((_aidl_other.{name}) < ({name})) return false;");
    }
    emit!(out, "return false;\n}}");
}

/// Fields that an older writer did not send keep their values, and a newer writer's are skipped.
fn read(out: &mut Writer, data: &Data<'_>) {
    data.open_read(out);
    emit!(
        out,
        "const int32_t _aidl_start = ::AParcel_getDataPosition(_aidl_parcel);
        int32_t _aidl_size = 0;
        binder_status_t _aidl_status = ::AParcel_readInt32(_aidl_parcel, &_aidl_size);
        if (_aidl_status != ::STATUS_OK) return _aidl_status;
        if (_aidl_size < 4 || _aidl_size > INT32_MAX - _aidl_start) return ::STATUS_BAD_VALUE;
        const int32_t _aidl_end = _aidl_start + _aidl_size;"
    );
    for (name, field) in data.fields() {
        emit!(
            out,
            "if (_aidl_status == ::STATUS_OK && ::AParcel_getDataPosition(_aidl_parcel) < _aidl_end) {{
                _aidl_status = {};
            }}",
            data.spelling.read("_aidl_parcel", &field.ty, &format!("&{name}"))
        );
    }
    emit!(out, "{THEN} ::AParcel_setDataPosition(_aidl_parcel, _aidl_end);");
    emit!(out, "return _aidl_status;\n}}");
}

fn write(out: &mut Writer, data: &Data<'_>) {
    data.open_write(out);
    emit!(out, "const int32_t _aidl_start = ::AParcel_getDataPosition(_aidl_parcel);");
    emit!(out, "binder_status_t _aidl_status = ::AParcel_writeInt32(_aidl_parcel, 0);");
    for (name, field) in data.fields() {
        emit!(out, "{THEN} {};", data.spelling.write("_aidl_parcel", &field.ty, &name));
    }
    emit!(
        out,
        "const int32_t _aidl_end = ::AParcel_getDataPosition(_aidl_parcel);
        {THEN} ::AParcel_setDataPosition(_aidl_parcel, _aidl_start);
        {THEN} ::AParcel_writeInt32(_aidl_parcel, _aidl_end - _aidl_start);
        {THEN} ::AParcel_setDataPosition(_aidl_parcel, _aidl_end);
        return _aidl_status;
        }}"
    );
}
