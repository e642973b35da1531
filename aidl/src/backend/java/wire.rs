//! How each type travels.
//!
//! What `Parcel` has done since Android's first release is one call. Every other type gets private
//! methods in the class `_Wire` of its file, so the code needs no newer or hidden method of `Parcel`.

use std::collections::BTreeMap;

use super::spelling::{Spelling, capitalized, dimensions};
use crate::backend::writer::{Writer, emit};
use crate::model::{JavaType, Type, TypeKind};

pub const CLASS: &str = "_Wire";
/// As in Google's code, an `out` array that a client asks for has at most this many elements.
const LONGEST_OUT_ARRAY: u32 = 1_000_000;
const BAD: &str = "throw new android.os.BadParcelableException";

pub struct Wire<'a> {
    spelling: Spelling<'a>,
    /// Finds the classes of what a raw `List` or `Map` holds.
    loader: String,
    /// The name of each method, by its text without one.
    names: BTreeMap<String, String>,
    methods: Vec<String>,
}

impl<'a> Wire<'a> {
    pub fn new(spelling: Spelling<'a>, root: &str) -> Self {
        let loader = format!("{root}.class.getClassLoader()");
        Self { spelling, loader, names: BTreeMap::new(), methods: Vec::new() }
    }

    /// A statement that writes `value`.
    pub fn write(&mut self, ty: &Type, parcel: &str, value: &str, flags: &str) -> String {
        let method = match self.spelling.kind(ty) {
            TypeKind::Boolean => return format!("{parcel}.writeInt({value} ? 1 : 0);"),
            TypeKind::Char => "Int".into(),
            TypeKind::Binder => "StrongBinder".into(),
            TypeKind::FileDescriptor => "FileDescriptor".into(),
            TypeKind::Java(JavaType::List) => "List".into(),
            TypeKind::Java(JavaType::Map) => "Map".into(),
            _ if self.spelling.is_interface(ty) => {
                return format!("{parcel}.writeStrongInterface({value});");
            }
            _ => match self.built_in(ty) {
                Some(name) => name,
                None => {
                    let body = self.write_body(ty);
                    let spelled = self.spelling.of(ty);
                    let method =
                        self.method("void", "write", &format!(", {spelled} v, int flags"), &body);
                    return format!("{method}({parcel}, {value}, {flags});");
                }
            },
        };
        format!("{parcel}.write{method}({value});")
    }

    /// An expression that reads a new value.
    pub fn read(&mut self, ty: &Type, parcel: &str) -> String {
        match (self.spelling.kind(ty), self.built_in(ty)) {
            (TypeKind::Boolean, _) => format!("{parcel}.readInt() != 0"),
            (TypeKind::Char, _) => format!("(char) {parcel}.readInt()"),
            (TypeKind::Binder, _) => format!("{parcel}.readStrongBinder()"),
            (TypeKind::FileDescriptor, _) => format!("{parcel}.readRawFileDescriptor()"),
            (TypeKind::Java(JavaType::List), _) => {
                format!("{parcel}.readArrayList({})", self.loader)
            }
            (TypeKind::Java(JavaType::Map), _) => format!("{parcel}.readHashMap({})", self.loader),
            (TypeKind::Named(name, _), _) if self.spelling.is_interface(ty) => {
                format!("{name}.Stub.asInterface({parcel}.readStrongBinder())")
            }
            (TypeKind::Array(_), Some(name)) => format!("{parcel}.create{name}()"),
            (_, Some(name)) => format!("{parcel}.read{name}()"),
            (_, None) => {
                let body = self.read_body(ty);
                format!("{}({parcel})", self.method(&self.spelling.of(ty), "read", "", &body))
            }
        }
    }

    /// A statement that reads into the object `value`, for an `out` argument or a final field.
    pub fn fill(&mut self, ty: &Type, parcel: &str, value: &str) -> String {
        let update = match &ty.kind {
            TypeKind::Array(_) | TypeKind::FixedArray(..) => format!(
                "if (got == null ? v != null : v == null || got.length != v.length) {{
                    {BAD}(\"an array came back with another length\");
                }}
                if (got != null) java.lang.System.arraycopy(got, 0, v, 0, got.length);"
            ),
            TypeKind::List(_) | TypeKind::Java(JavaType::List) => {
                "if (v != null) v.clear();\nif (got != null) v.addAll(got);".into()
            }
            TypeKind::Map(_) | TypeKind::Java(JavaType::Map) => {
                "if (v != null) v.clear();\nif (got != null) v.putAll(got);".into()
            }
            // It cannot change, so the caller keeps its own and this one is closed.
            TypeKind::ParcelFileDescriptor => "try {
                    if (got != null) got.close();
                } catch (java.io.IOException error) {
                    throw new java.lang.IllegalStateException(error);
                }"
            .into(),
            _ => return format!("if ({parcel}.readInt() != 0) {value}.readFromParcel({parcel});"),
        };
        let spelled = self.spelling.of(ty);
        let body = format!("{spelled} got = {};\n{update}", self.read(ty, "p"));
        format!(
            "{}({parcel}, {value});",
            self.method("void", "fill", &format!(", {spelled} v"), &body)
        )
    }

    /// An expression that makes an `out` array of the length that the client has sent.
    pub fn read_length(&mut self, array: &Type, parcel: &str) -> String {
        let body = format!(
            "int n = p.readInt();
            if (n > {LONGEST_OUT_ARRAY}) {BAD}(\"Array too large: \" + n);
            return n < 0 ? null : {};",
            self.spelling.new_array(array, "n")
        );
        format!("{}({parcel})", self.method(&self.spelling.of(array), "make", "", &body))
    }

    /// An expression that reads a parcelable's size, and gives the position of its end.
    pub fn read_end(&mut self, parcel: &str) -> String {
        let body = format!(
            "int start = p.dataPosition(), size = p.readInt();
            if (size < 4) {BAD}(\"Parcelable too small\");
            if (size > java.lang.Integer.MAX_VALUE - start) {BAD}(\"Overflow in the size of parcelable\");
            return start + size;"
        );
        format!("{}({parcel})", self.method("int", "end", "", &body))
    }

    /// An expression for what `describeContents` says of any field.
    pub fn contents(&mut self, value: &str) -> String {
        let text = "int contents(java.lang.Object v) {
            if (v instanceof java.io.FileDescriptor) return android.os.Parcelable.CONTENTS_FILE_DESCRIPTOR;
            if (v instanceof android.os.Parcelable) return ((android.os.Parcelable) v).describeContents();
            if (v instanceof java.util.Map) v = ((java.util.Map<?, ?>) v).values();
            if (v instanceof java.util.Collection) v = ((java.util.Collection<?>) v).toArray();
            int all = 0;
            if (v instanceof java.lang.Object[]) {
                for (java.lang.Object each : (java.lang.Object[]) v) all |= contents(each);
            }
            return all;
        }";
        if self.names.insert(text.into(), String::new()).is_none() {
            self.methods.push(text.into());
        }
        format!("{CLASS}.contents({value})")
    }

    /// Writes the class.
    pub fn finish(self, out: &mut Writer) {
        if self.methods.is_empty() {
            return;
        }
        out.gap();
        emit!(out, "/** @hide */\nstatic final class {CLASS} {{\nprivate {CLASS}() {{}}");
        for method in &self.methods {
            out.gap();
            emit!(out, "private static {method}");
        }
        emit!(out, "}}");
    }

    /// The name of a method that takes the parcel `p`. Equal methods are written once.
    fn method(&mut self, result: &str, verb: &str, more_parameters: &str, body: &str) -> String {
        let rest = format!("(android.os.Parcel p{more_parameters}) {{\n{body}\n}}");
        let name = self.names.entry(format!("{result} {verb}{rest}")).or_insert_with(|| {
            let name = format!("{verb}{}", self.methods.len());
            self.methods.push(format!("{result} {name}{rest}"));
            name
        });
        format!("{CLASS}.{name}")
    }

    /// The name that `Parcel` has for a string, a primitive or an array of primitives.
    fn built_in(&self, ty: &Type) -> Option<String> {
        let name = || capitalized(&self.spelling.class(ty));
        match self.spelling.kind(ty) {
            TypeKind::String => Some("String".into()),
            TypeKind::Array(element) if self.spelling.kind(element).is_primitive() => {
                Some(name() + "Array")
            }
            kind => kind.is_primitive().then(name),
        }
    }

    fn write_body(&mut self, ty: &Type) -> String {
        const NULL: &str = "if (v == null) {\np.writeInt(-1);\nreturn;\n}";
        let mut each = |element: &Type, count: &str| {
            let (spelled, write) =
                (self.spelling.of(element), self.write(element, "p", "e", "flags"));
            format!("{NULL}\np.writeInt(v.{count});\nfor ({spelled} e : v) {write}")
        };
        match &ty.kind {
            TypeKind::Array(element) => each(element, "length"),
            TypeKind::List(element) => each(element, "size()"),
            TypeKind::FixedArray(..) => {
                format!(
                    "{}\n{}",
                    check_length(ty),
                    self.write(&without_size(ty), "p", "v", "flags")
                )
            }
            TypeKind::Map(value) => format!(
                "{NULL}
                p.writeInt(v.size());
                for (java.util.Map.Entry<java.lang.String, {}> e : v.entrySet()) {{
                    p.writeString(e.getKey());
                    {}
                }}",
                self.spelling.boxed(value),
                self.write(value, "p", "e.getValue()", "flags")
            ),
            TypeKind::Java(JavaType::CharSequence) => "p.writeInt(v == null ? 0 : 1);
                if (v != null) android.text.TextUtils.writeToParcel(v, p, flags);"
                .into(),
            _ => "p.writeInt(v == null ? 0 : 1);\nif (v != null) v.writeToParcel(p, flags);".into(),
        }
    }

    fn read_body(&mut self, ty: &Type) -> String {
        // No element takes under four bytes, so a count that lies allocates nothing.
        let count = format!(
            "int n = p.readInt();
            if (n < 0) return null;
            if (n > p.dataAvail() / 4) {BAD}(n + \" elements do not fit the parcel\");"
        );
        let spelled = self.spelling.of(ty);
        let (new, add) = match &ty.kind {
            TypeKind::Array(element) => {
                (self.spelling.new_array(ty, "n"), format!("v[i] = {}", self.read(element, "p")))
            }
            TypeKind::List(element) => (
                "new java.util.ArrayList<>(n)".into(),
                format!("v.add({})", self.read(element, "p")),
            ),
            TypeKind::Map(value) => (
                "new java.util.HashMap<>()".into(),
                format!("v.put(p.readString(), {})", self.read(value, "p")),
            ),
            TypeKind::FixedArray(..) => {
                let read = self.read(&without_size(ty), "p");
                return format!("{spelled} v = {read};\n{}\nreturn v;", check_length(ty));
            }
            kind => {
                let creator = match kind {
                    TypeKind::Java(JavaType::CharSequence) => {
                        "android.text.TextUtils.CHAR_SEQUENCE_CREATOR".into()
                    }
                    _ => self.spelling.class(ty) + ".CREATOR",
                };
                return format!("return p.readInt() == 0 ? null : {creator}.createFromParcel(p);");
            }
        };
        format!("{count}\n{spelled} v = {new};\nfor (int i = 0; i < n; i++) {add};\nreturn v;")
    }
}

/// A fixed-size array travels as one without a size.
fn without_size(array: &Type) -> Type {
    array.with_kind(TypeKind::Array(array.parts()[0].clone().into()))
}

fn check_length(array: &Type) -> String {
    let size = dimensions(array).flatten().next().unwrap_or_default();
    format!(
        "if (v != null && v.length != {size}) {BAD}(\"bad length: expected {size}, but got \" + v.length);"
    )
}
