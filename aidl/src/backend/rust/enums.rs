//! An enum is a number with named values, since a newer peer may send one that has no name here.

use super::docs;
use super::names;
use super::scope::Scope;
use super::values;
use crate::backend::writer::{Writer, emit};
use crate::model::{Type, TypeKind};

pub fn emit(out: &mut Writer, scope: &Scope<'_>, backing: &TypeKind) {
    let Scope { name, definition, .. } = scope;
    let backing = Type::from(backing.clone());
    let number = scope.owned(&backing);
    let traits = ["Clone", "Copy", "Default", "PartialEq", "Eq", "PartialOrd", "Ord", "Hash"];
    let mut traits = scope.derives(&traits);
    traits.retain(|&name| name != "Debug");
    emit!(
        out,
        "#[derive({})]
        #[repr(transparent)]
        pub struct {name}(pub {number});

        impl {name} {{",
        traits.join(", ")
    );
    let (mut all, mut arms) = (Vec::new(), String::new());
    for constant in &definition.constants {
        let enumerator = names::enumerator(&constant.name);
        let value = values::literal(scope, &constant.value, &backing);
        docs::write(out, constant.doc.as_deref());
        emit!(out, "pub const {enumerator}: Self = Self({value});");
        all.push(format!("Self::{enumerator}"));
        arms += &format!("Self::{enumerator} => f.write_str({:?}),\n", constant.name);
    }
    out.gap();
    emit!(
        out,
        "/// The number.
        pub const fn get(&self) -> {number} {{
            self.0
        }}

        /// Every named value, in the order of declaration.
        pub const fn enum_values() -> [Self; {}] {{",
        all.len()
    );
    out.list("[", &all, "]");
    emit!(
        out,
        "}}
        }}

        impl ::std::fmt::Debug for {name} {{
            fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {{
                match *self {{
                    {arms}Self(number) => write!(f, \"{{number}}\"),
                }}
            }}
        }}

        ::softbinder::__private::impl_enum!({name}, {number});"
    );
}
