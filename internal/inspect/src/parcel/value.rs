//! Decoded values, as text and as JSON.

use std::fmt;
use std::rc::Rc;

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use softbinder_text::{Callee, Plain};

/// How many bytes of a run are shown as text. JSON has them all.
const SHOWN_BYTES: usize = 64;

/// What a trace knows about a node.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Node {
    #[serde(rename = "node")]
    pub id: u64,
    pub service: Option<String>,
    pub interface: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Null,
    Boolean(bool),
    Integer(i64),
    Float(f32),
    Double(f64),
    Text(String),
    Enumerator(String),
    Bytes(Vec<u8>),
    List(Vec<Value>),
    /// A parcelable, a union or a map.
    Fields(Fields),
    /// An `out` array in a call, which carries only its length.
    Length(i32),
    /// An object, of which nothing may be known. A null one is `Null`.
    Binder(Option<Rc<Node>>),
    FileDescriptor,
    Undecoded(Vec<u8>),
}

/// Named values in their order, and the bytes after them that have no meaning here.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Fields {
    pub named: Vec<(String, Value)>,
    pub rest: Vec<u8>,
}

impl Fields {
    pub fn is_empty(&self) -> bool {
        self.named.is_empty() && self.rest.is_empty()
    }
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.service, &self.interface) {
            (Some(service), _) => write!(f, "\"{}\"", Plain(service)),
            (None, Some(interface)) => {
                write!(f, "{} node {}", Plain(Callee::short_name(interface)), self.id)
            }
            (None, None) => write!(f, "node {}", self.id),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => f.write_str("null"),
            Self::Boolean(value) => value.fmt(f),
            Self::Integer(value) => value.fmt(f),
            Self::Float(value) => write!(f, "{value:?}"),
            Self::Double(value) => write!(f, "{value:?}"),
            Self::Text(text) => write!(f, "\"{}\"", Plain(text)),
            Self::Enumerator(name) => Plain(name).fmt(f),
            Self::Bytes(bytes) => Hex("bytes", bytes).fmt(f),
            Self::List(values) => {
                f.write_str("[")?;
                for (index, value) in values.iter().enumerate() {
                    write!(f, "{}{value}", separator(index))?;
                }
                f.write_str("]")
            }
            Self::Fields(fields) => write!(f, "{{{fields}}}"),
            Self::Length(length) => write!(f, "<length {length}>"),
            Self::Binder(Some(node)) => write!(f, "<binder {node}>"),
            Self::Binder(None) => f.write_str("<binder>"),
            Self::FileDescriptor => f.write_str("<fd>"),
            Self::Undecoded(bytes) => Hex("hex", bytes).fmt(f),
        }
    }
}

impl fmt::Display for Fields {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, (name, value)) in self.named.iter().enumerate() {
            write!(f, "{}{}: {value}", separator(index), Plain(name))?;
        }
        if !self.rest.is_empty() {
            write!(f, "{}{}", separator(self.named.len()), Hex("hex", &self.rest))?;
        }
        Ok(())
    }
}

fn separator(index: usize) -> &'static str {
    if index == 0 { "" } else { ", " }
}

/// Bytes under a label, in memory order and in groups of four.
struct Hex<'a>(&'static str, &'a [u8]);

impl fmt::Display for Hex<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(label, bytes) = *self;
        write!(f, "<{label}")?;
        for word in bytes[..bytes.len().min(SHOWN_BYTES)].chunks(4) {
            write!(f, " {}", hex(word))?;
        }
        if bytes.len() > SHOWN_BYTES {
            write!(f, " and {} more bytes", bytes.len() - SHOWN_BYTES)?;
        }
        f.write_str(">")
    }
}

fn hex(bytes: &[u8]) -> String {
    let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 0xf]);
    digits.map(|digit| char::from(b"0123456789abcdef"[usize::from(digit)])).collect()
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        // No AIDL name starts with `$`.
        match self {
            Self::Null => out.serialize_unit(),
            Self::Boolean(value) => value.serialize(out),
            Self::Integer(value) => value.serialize(out),
            Self::Float(value) if value.is_finite() => value.serialize(out),
            Self::Double(value) if value.is_finite() => value.serialize(out),
            Self::Float(_) | Self::Double(_) => out.collect_str(self),
            Self::Text(text) | Self::Enumerator(text) => text.serialize(out),
            Self::Bytes(bytes) => bytes.serialize(out),
            Self::List(values) => values.serialize(out),
            Self::Fields(fields) => fields.serialize(out),
            Self::Length(length) => out.collect_map([("$length", length)]),
            Self::Binder(Some(node)) => out.collect_map([("$binder", &**node)]),
            Self::Binder(None) => out.collect_map([("$binder", Fields::default())]),
            Self::FileDescriptor => out.collect_map([("$fd", ())]),
            Self::Undecoded(bytes) => out.collect_map([("$hex", hex(bytes))]),
        }
    }
}

impl Serialize for Fields {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let mut map = out.serialize_map(None)?;
        for (name, value) in &self.named {
            map.serialize_entry(name, value)?;
        }
        if !self.rest.is_empty() {
            map.serialize_entry("$hex", &hex(&self.rest))?;
        }
        map.end()
    }
}
