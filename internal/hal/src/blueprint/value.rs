//! Values, and the properties of a module.

use std::collections::BTreeMap;

use anyhow::{Error, Result, anyhow};

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Bool(bool),
    Integer(i64),
    String(String),
    List(Vec<Value>),
    Map(Properties),
    /// What a `select` gives to leave a property out.
    Unset,
}

impl Value {
    /// `self + other`, if their types allow it.
    pub(super) fn plus(self, other: Self) -> Option<Self> {
        Some(match (self, other) {
            (Self::Unset, value) | (value, Self::Unset) => value,
            (Self::Bool(left), Self::Bool(right)) => Self::Bool(left || right),
            (Self::Integer(left), Self::Integer(right)) => Self::Integer(left.checked_add(right)?),
            (Self::String(left), Self::String(right)) => Self::String(left + &right),
            (Self::List(left), Self::List(right)) => Self::List([left, right].concat()),
            (Self::Map(mut left), Self::Map(right)) => {
                for (key, value) in right.0 {
                    let sum = left.0.remove(&key).unwrap_or(Self::Unset).plus(value)?;
                    left.0.insert(key, sum);
                }
                Self::Map(left)
            }
            _ => return None,
        })
    }

    /// About how many bytes it takes, and how deep it nests.
    pub(super) fn measure(&self) -> (usize, usize) {
        let around = |(size, depth): (usize, usize), inner: &Self| {
            let (inner_size, inner_depth) = inner.measure();
            (size + inner_size, depth.max(inner_depth + 1))
        };
        let own = size_of::<Self>();
        match self {
            Self::String(text) => (own + text.len(), 0),
            Self::List(items) => items.iter().fold((own, 0), around),
            Self::Map(map) => map.0.values().fold((own, 0), around),
            _ => (own, 0),
        }
    }
}

/// A getter fails if the property has another type, with a phrase that follows the module's name.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Properties(pub(super) BTreeMap<String, Value>);

impl Properties {
    pub fn string(&self, key: &str) -> Result<Option<&str>> {
        match self.0.get(key) {
            None => Ok(None),
            Some(Value::String(text)) => Ok(Some(text)),
            Some(_) => Err(not_a(key, "a string")),
        }
    }

    pub fn flag(&self, key: &str) -> Result<Option<bool>> {
        match self.0.get(key) {
            None => Ok(None),
            Some(Value::Bool(flag)) => Ok(Some(*flag)),
            Some(_) => Err(not_a(key, "true or false")),
        }
    }

    pub fn strings(&self, key: &str) -> Result<Vec<&str>> {
        self.list(key, "a list of strings", |item| match item {
            Value::String(text) => Some(text.as_str()),
            _ => None,
        })
    }

    pub fn maps(&self, key: &str) -> Result<Vec<&Self>> {
        self.list(key, "a list of maps", |item| match item {
            Value::Map(map) => Some(map),
            _ => None,
        })
    }

    /// The map at the end of a path of keys, such as `["backend", "ndk"]`.
    pub fn section(&self, path: &[&str]) -> Result<Option<&Self>> {
        let [key, rest @ ..] = path else { return Ok(Some(self)) };
        match self.0.get(*key) {
            None => Ok(None),
            Some(Value::Map(map)) => map.section(rest),
            Some(_) => Err(not_a(key, "a map")),
        }
    }

    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    /// Puts `later` on top: its lists come after these, and its other values replace these.
    pub fn overlay(&mut self, later: Self) {
        for (key, value) in later.0 {
            match (self.0.get_mut(&key), value) {
                (Some(Value::List(items)), Value::List(more)) => items.extend(more),
                (Some(Value::Map(map)), Value::Map(more)) => map.overlay(more),
                (_, value) => _ = self.0.insert(key, value),
            }
        }
    }

    fn list<'a, T>(
        &'a self,
        key: &str,
        expected: &str,
        item: impl Fn(&'a Value) -> Option<T>,
    ) -> Result<Vec<T>> {
        let items = match self.0.get(key) {
            None => Some(Vec::new()),
            Some(Value::List(items)) => items.iter().map(item).collect(),
            Some(_) => None,
        };
        items.ok_or_else(|| not_a(key, expected))
    }
}

fn not_a(key: &str, expected: &str) -> Error {
    anyhow!("has a property `{key}` that is not {expected}")
}
