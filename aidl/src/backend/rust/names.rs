//! How AIDL's names are spelled in Rust.
//!
//! A keyword becomes a raw identifier. A name that cannot be one, or that generated code needs for
//! itself, gets a trailing underscore. So does that name with underscores already behind it, which
//! keeps distinct names distinct. Users' code relies on these lists: they cannot change.

use crate::limits;
use crate::model::simple_name;
use crate::model::{Definition, Kind};

#[rustfmt::skip]
const KEYWORDS: &[&str] = &[
    "abstract", "as", "async", "await", "become", "box", "break", "const", "continue", "do", "dyn",
    "else", "enum", "extern", "false", "final", "fn", "for", "gen", "if", "impl", "in", "let",
    "loop", "macro", "match", "mod", "move", "mut", "override", "priv", "pub", "ref", "return",
    "static", "struct", "trait", "true", "try", "type", "typeof", "unsafe", "unsized", "use",
    "virtual", "where", "while", "yield",
];

/// The empty name stands for `_`.
const NEVER_RAW: &[&str] = &["", "crate", "self", "Self", "super"];

#[rustfmt::skip]
const TAKEN_TYPES: &[&str] = &[
    "bool", "f32", "f64", "i8", "i32", "i64", "str", "u8", "u16", "u32", "AsyncAdapter",
    "AsyncService", "methods", "transactions",
];

#[rustfmt::skip]
const TAKEN_VALUES: &[&str] = &[
    "Err", "None", "Ok", "Some", "DEFAULT_IMPL", "args", "binder", "call", "code", "command",
    "data", "error", "fallback", "features", "parcel", "reply", "result", "runtime", "service",
    "tag", "value",
];

/// The locals of a proxy or a stub, which an argument must not hide.
const TAKEN_ARGUMENTS: &[&str] = &[
    "Err",
    "None",
    "Ok",
    "Some",
    "DEFAULT_IMPL",
    "call",
    "data",
    "error",
    "reply",
    "result",
    "service",
];

fn escape(name: &str, taken: &[&str]) -> String {
    let stem = name.trim_end_matches('_');
    if NEVER_RAW.contains(&stem) || taken.contains(&stem) {
        format!("{name}_")
    } else if KEYWORDS.contains(&name) {
        format!("r#{name}")
    } else {
        name.to_owned()
    }
}

/// Of a package segment, a type or a type parameter.
pub fn type_name(name: &str) -> String {
    escape(name, TAKEN_TYPES)
}

pub fn constant(name: &str) -> String {
    escape(name, TAKEN_VALUES)
}

pub fn argument(name: &str) -> String {
    escape(name, TAKEN_ARGUMENTS)
}

pub fn method(name: &str) -> String {
    escape(name, &["getDefaultImpl", "setDefaultImpl"])
}

pub fn field(name: &str) -> String {
    escape(name, &[])
}

pub fn enumerator(name: &str) -> String {
    escape(name, &["enum_values", "get"])
}

/// Of a union's field.
pub fn variant(name: &str) -> String {
    let mut capitalized = name.to_owned();
    capitalized[..1].make_ascii_uppercase();
    escape(&capitalized, &[])
}

/// The items that an interface generates.
pub struct InterfaceNames {
    pub interface: String,
    pub stub: String,
    pub proxy: String,
    pub default: String,
    pub async_client: String,
    pub async_server: String,
}

impl InterfaceNames {
    pub fn new(qualified: &str) -> Self {
        let name = simple_name(qualified);
        let stem = name.strip_prefix('I').filter(|stem| stem.starts_with(char::is_uppercase));
        let stem = stem.unwrap_or(name);
        Self {
            interface: type_name(name),
            stub: format!("Bn{stem}"),
            proxy: format!("Bp{stem}"),
            default: format!("{name}Default"),
            async_client: format!("{name}Async"),
            async_server: format!("{name}AsyncServer"),
        }
    }
}

/// The AIDL names that are not free for a type nested in this one.
pub fn items_of(definition: &Definition) -> Vec<String> {
    let mut items = vec![simple_name(&definition.name).to_owned()];
    if let Kind::Interface(_) = definition.kind {
        let names = InterfaceNames::new(&definition.name);
        items.extend([
            names.stub,
            names.proxy,
            names.default,
            names.async_client,
            names.async_server,
        ]);
    }
    items
}

/// Whether the text can go into generated code as a type or a path, without ending the item that
/// it is in. Whether it names anything is for rustc to say.
pub fn is_type(text: &str) -> bool {
    let mut depth = 0_usize;
    let is_allowed = |c: char| match c {
        '<' | '>' => {
            let next = if c == '<' { depth.checked_add(1) } else { depth.checked_sub(1) };
            next.map(|next| depth = next).is_some()
        }
        ',' | ' ' => depth > 0,
        _ => c.is_alphanumeric() || matches!(c, '_' | ':' | '#'),
    };
    text.len() <= limits::NAME_LENGTH
        && text.starts_with(|c: char| c.is_alphabetic() || matches!(c, '_' | ':'))
        && text.chars().all(is_allowed)
        && depth == 0
}

/// Whether the text is one segment of a Rust path.
pub fn is_identifier(text: &str) -> bool {
    is_type(text) && !text.contains([':', '<'])
}
