//! Constants, default values and doc comments. Whatever text they hold stays text.

use std::fmt::Write;

use super::names;
use super::spelling::Spelling;
use crate::backend::writer::{Writer, emit};
use crate::model::{Definition, Kind, Type, TypeKind, Value};
use crate::source::is_invisible_control;

pub fn constants(out: &mut Writer, spelling: Spelling<'_>, definition: &Definition) {
    let methods = match &definition.kind {
        Kind::Interface(interface) => &interface.methods[..],
        _ => &[],
    };
    let answers: Vec<_> = methods.iter().filter_map(|method| method.answer).collect();
    for constant in &definition.constants {
        let is_answer = answers.contains(&&*constant.name);
        let name = match is_answer {
            true => names::answer(&constant.name).to_owned(),
            false => names::member(definition, &constant.name),
        };
        doc(out, constant.doc.as_deref());
        match &constant.value {
            Value::String(text) if is_answer => {
                emit!(out, "static inline const std::string {name} = {};", string(text));
            }
            Value::String(text) => {
                emit!(out, "static constexpr const char* {name} = {};", string(text));
            }
            number => {
                let ty = Type::from(constant.ty.clone());
                let value = literal(spelling, number, &ty);
                emit!(out, "static constexpr {} {name} = {value};", spelling.of(&ty));
            }
        }
    }
}

pub fn literal(spelling: Spelling<'_>, value: &Value, ty: &Type) -> String {
    match (value, &ty.kind) {
        (Value::Boolean(value), _) => value.to_string(),
        // C++ reads a minus and then a number, which would be too large.
        (Value::Integer(i64::MIN), _) => "INT64_MIN".into(),
        (Value::Integer(value), _) => value.to_string(),
        (Value::Float(value), TypeKind::Float) => format!("{:?}f", *value as f32),
        (Value::Float(value), _) => format!("{value:?}"),
        (Value::Char(unit), _) => match u8::try_from(*unit) {
            Ok(byte) if byte.is_ascii_alphanumeric() => format!("u'{}'", char::from(byte)),
            _ => format!("char16_t{{{unit:#X}}}"),
        },
        (Value::String(text), _) if text.contains('\0') => {
            format!("std::string({}, {})", string(text), text.len())
        }
        (Value::String(text), _) => string(text),
        (Value::Enumerator(name), _) => {
            format!("{}::{}", spelling.non_null(ty), names::identifier(name))
        }
        (Value::Array(items), _) => {
            let element = &ty.parts()[0];
            let item = |item: &Value| match (item, &element.kind) {
                (Value::Integer(byte), TypeKind::Byte) => (*byte as u8).to_string(),
                _ => literal(spelling, item, element),
            };
            let items: Vec<_> = items.iter().map(item).collect();
            format!("{}{{{}}}", spelling.non_null(ty), items.join(", "))
        }
    }
}

pub fn string(text: &str) -> String {
    let mut literal = String::from('"');
    for character in text.chars() {
        match character {
            // Two question marks would start a trigraph.
            '?' if literal.ends_with('?') => literal.push_str("\\?"),
            '"' | '\\' => literal.extend(['\\', character]),
            _ if is_invisible_control(character) => {
                for byte in character.encode_utf8(&mut [0; 4]).bytes() {
                    write!(literal, "\\{byte:03o}").expect("a `String` takes any text");
                }
            }
            _ => literal.push(character),
        }
    }
    literal + "\""
}

pub fn doc(out: &mut Writer, javadoc: Option<&str>) {
    for line in javadoc.unwrap_or_default().trim_matches([' ', '\n', '*']).lines() {
        let line = line.trim_ascii().trim_start_matches('*').replace(is_invisible_control, " ");
        // A backslash at the end, or its trigraph, would pull the next line into the comment.
        let line = line.replace("??/", "?? /");
        let line = line.strip_prefix(' ').unwrap_or(&line);
        out.verbatim(["/// ", line].concat().trim_end_matches([' ', '\\']));
    }
}
