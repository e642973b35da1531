//! Parcelables and unions.

use super::docs;
use super::names;
use super::scope::Scope;
use super::values::{self, VINTF};
use crate::backend::writer::{Writer, emit};
use crate::model::simple_name;
use crate::model::{Field, Type, TypeKind};

const WRITE: &str =
    "fn write_to_parcel(&self, parcel: &mut ::softbinder::Parcel) -> ::softbinder::Result<()>";
const READ: &str =
    "fn read_from_parcel(&mut self, parcel: &::softbinder::Parcel) -> ::softbinder::Result<()>";
const PHANTOM: &str = "::std::marker::PhantomData";

pub fn parcelable(out: &mut Writer, scope: &Scope<'_>) {
    let mut derives = scope.derives(&["Debug"]);
    let (fields, generics) = (scope.definition.fields(), Generics::new(scope));
    let derives_default = fields.iter().all(|field| explicit_default(scope, field).is_none());
    derives.extend(derives_default.then_some("Default"));
    attributes(out, scope, &derives, "C");
    emit!(out, "pub struct {} {{", generics.self_type);
    for field in fields {
        docs::write(out, field.doc.as_deref());
        emit!(out, "pub {}: {},", names::field(&field.name), field_type(scope, field));
    }
    for (field, parameter) in &generics.phantoms {
        emit!(out, "pub {field}: {PHANTOM}<{parameter}>,");
    }
    emit!(out, "}}");

    if !derives_default {
        emit!(out, "\n{}\nfn default() -> Self {{\nSelf {{", generics.implement(scope.default));
        for field in fields {
            emit!(out, "{}: {},", names::field(&field.name), default(scope, field));
        }
        for (field, _) in &generics.phantoms {
            emit!(out, "{field}: {PHANTOM},");
        }
        emit!(out, "}}\n}}\n}}");
    }

    let implement = generics.implement("::softbinder::Parcelable");
    emit!(out, "\n{implement}\n{WRITE} {{\nparcel.sized_write(|parcel| {{");
    for field in fields {
        let value = format!("&self.{}", names::field(&field.name));
        emit!(out, "{}?;", write(scope, field, &value));
    }
    emit!(out, "Ok(())\n}})\n}}\n\n{READ} {{\nparcel.sized_read(|parcel| {{");
    for field in fields {
        let (name, value) = (names::field(&field.name), read(scope, field));
        // A holder checks what arrives against the stability that it already has.
        let statement = match field.ty.kind {
            TypeKind::ParcelableHolder => format!("parcel.read_onto(&mut self.{name})?"),
            _ => format!("self.{name} = {value}"),
        };
        emit!(out, "if parcel.has_more_data() {{ {statement}; }}");
    }
    emit!(out, "Ok(())\n}})\n}}\n}}");
    metadata(out, scope, &generics);
}

pub fn union(out: &mut Writer, scope: &Scope<'_>) {
    let derives = scope.derives(&["Debug"]);
    let (fields, generics) = (scope.definition.fields(), Generics::new(scope));
    let variants = || fields.iter().map(|field| (field, names::variant(&field.name))).enumerate();
    attributes(out, scope, &derives, "C, u8");
    emit!(out, "pub enum {} {{", generics.self_type);
    for (_, (field, variant)) in variants() {
        docs::write(out, field.doc.as_deref());
        emit!(out, "{variant}({}),", field_type(scope, field));
    }
    for (variant, parameter) in &generics.phantoms {
        emit!(
            out,
            "#[doc(hidden)]\n{variant}(::std::convert::Infallible, {PHANTOM}<{parameter}>),"
        );
    }
    emit!(
        out,
        "}}

        {}
            fn default() -> Self {{
                Self::{}({})
            }}
        }}

        {}
            {WRITE} {{
                match self {{",
        generics.implement(scope.default),
        names::variant(&fields[0].name),
        default(scope, &fields[0]),
        generics.implement("::softbinder::Parcelable"),
    );
    for (tag, (field, variant)) in variants() {
        let write = write(scope, field, "value");
        emit!(out, "Self::{variant}(value) => {{\nparcel.write(&{tag}_i32)?;\n{write}\n}}");
    }
    for (variant, _) in &generics.phantoms {
        emit!(out, "Self::{variant}(value, _) => match *value {{}},");
    }
    emit!(out, "}}\n}}\n\n{READ} {{\n*self = match parcel.read::<i32>()? {{");
    for (tag, (field, variant)) in variants() {
        emit!(out, "{tag} => Self::{variant}({}),", read(scope, field));
    }
    emit!(
        out,
        "tag => {{
            let error = format!(\"the union {} has no field with the tag {{tag}}\");
            return Err(::softbinder::Status::transaction_failed(::softbinder::StatusCode::BadValue, error));
        }}
        }};
        Ok(())
        }}
        }}",
        scope.definition.name
    );
    metadata(out, scope, &generics);
}

/// `repr` gives a `@FixedSize` type the layout that it has in C++.
fn attributes(out: &mut Writer, scope: &Scope<'_>, derives: &[&str], repr: &str) {
    emit!(out, "#[derive({})]", derives.join(", "));
    if scope.definition.is_fixed_size() {
        emit!(out, "#[repr({repr})]");
    }
}

fn metadata(out: &mut Writer, scope: &Scope<'_>, generics: &Generics) {
    let implement = generics.implement("::softbinder::ParcelableMetadata");
    emit!(out, "\n{implement}\nconst DESCRIPTOR: &'static str = {:?};", scope.definition.name);
    if scope.definition.is_vintf {
        emit!(out, "const STABILITY: ::softbinder::Stability = {VINTF};");
    }
    emit!(out, "}}");
}

fn field_type(scope: &Scope<'_>, field: &Field) -> String {
    if field.is_boxed {
        return scope.optional(true, format!("{}<{}>", scope.boxed, scope.non_null(&field.ty)));
    }
    scope.owned(&scope.with_default(&field.ty))
}

fn explicit_default(scope: &Scope<'_>, field: &Field) -> Option<String> {
    let written = field.default.as_ref().map(|value| values::literal(scope, value, &field.ty));
    written.or_else(|| values::special_default(scope, &field.ty))
}

fn default(scope: &Scope<'_>, field: &Field) -> String {
    explicit_default(scope, field).unwrap_or_else(|| values::default(scope, &field.ty))
}

/// A field that is an `Option` only for want of a default must not travel as null.
fn write(scope: &Scope<'_>, field: &Field, value: &str) -> String {
    if !scope.lacks_default(&field.ty) {
        return format!("parcel.write({value})");
    }
    let name = format!("{}.{}", simple_name(&scope.definition.name), field.name);
    format!("parcel.write(::softbinder::__private::required({value}, {name:?})?)")
}

fn read(scope: &Scope<'_>, field: &Field) -> &'static str {
    if scope.lacks_default(&field.ty) { "Some(parcel.read()?)" } else { "parcel.read()?" }
}

struct Generics {
    /// `Foo<T>`
    self_type: String,
    /// `<T: Bounds>`
    bounded: String,
    /// A member for each parameter that no field holds, which Rust would otherwise reject.
    phantoms: Vec<(String, String)>,
}

impl Generics {
    fn new(scope: &Scope<'_>) -> Self {
        let parameters: Vec<_> =
            scope.definition.type_parameters.iter().map(|it| &it.name).collect();
        let list = |suffix: &str| {
            let items: Vec<_> =
                parameters.iter().map(|name| names::type_name(name) + suffix).collect();
            if items.is_empty() { String::new() } else { format!("<{}>", items.join(", ")) }
        };
        let bounds = ": ::softbinder::Serialize + ::softbinder::Deserialize + ";
        let is_held =
            |name: &str| scope.definition.fields().iter().any(|field| holds(&field.ty, name));
        let phantoms = parameters.iter().filter(|name| !is_held(name));
        Self {
            self_type: scope.name.clone() + &list(""),
            bounded: list(&[bounds, scope.default].concat()),
            phantoms: phantoms
                .map(|name| (format!("_phantom_{name}"), names::type_name(name)))
                .collect(),
        }
    }

    fn implement(&self, trait_path: &str) -> String {
        format!("impl{} {trait_path} for {} {{", self.bounded, self.self_type)
    }
}

/// Being another type's argument does not count, since that type may not hold it either.
fn holds(ty: &Type, parameter: &str) -> bool {
    match &ty.kind {
        TypeKind::Parameter(name) => name == parameter,
        TypeKind::Named(..) => false,
        _ => ty.parts().iter().any(|part| holds(part, parameter)),
    }
}
