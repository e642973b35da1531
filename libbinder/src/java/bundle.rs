//! `android.os.Bundle` and `android.os.PersistableBundle`.

use std::collections::BTreeMap;
use std::ops::{Deref, DerefMut};

use super::map::write_entries;
use super::{Value, hash_code};
use crate::parcel::{bad_value, non_null, wire_length};
use crate::{Parcel, Parcelable, Result};

const MAGIC: i32 = i32::from_le_bytes(*b"BNDL");
/// Marks a bundle from C++, whose keys are not in Java's order.
const NATIVE_MAGIC: i32 = i32::from_le_bytes(*b"DNDL");

/// `android.os.Bundle`. It dereferences to its map.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Bundle(BTreeMap<String, Value>);

impl Bundle {
    /// An empty bundle.
    pub const fn new() -> Self {
        Self(BTreeMap::new())
    }

    /// Sets the value for `key`.
    pub fn put(&mut self, key: impl Into<String>, value: impl Into<Value>) {
        self.0.insert(key.into(), value.into());
    }

    /// The form that has its own null, and no marker before it.
    pub(super) fn read_inline(parcel: &Parcel) -> Result<Option<Self>> {
        let Some(length) = parcel.read_length()? else { return Ok(None) };
        if length == 0 {
            return Ok(Some(Self::new()));
        }
        match parcel.read()? {
            MAGIC | NATIVE_MAGIC => parcel.read_section(length, Parcel::read).map(Self).map(Some),
            magic => Err(bad_value(format!("{magic:#x} does not start a Bundle"))),
        }
    }
}

impl Parcelable for Bundle {
    fn write_to_parcel(&self, parcel: &mut Parcel) -> Result<()> {
        let length_at = parcel.data_size();
        parcel.write(&0i32)?;
        if self.is_empty() {
            return Ok(());
        }
        parcel.write(&MAGIC)?;
        let start = parcel.data_size();
        let mut entries: Vec<_> = self.iter().collect();
        entries.sort_by_cached_key(|(key, _)| hash_code(key));
        write_entries(entries.into_iter(), parcel)?;
        parcel.overwrite_i32(length_at, wire_length(parcel.data_size() - start)?)
    }

    fn read_from_parcel(&mut self, parcel: &Parcel) -> Result<()> {
        *self = non_null(Self::read_inline(parcel)?)?;
        Ok(())
    }
}

impl Deref for Bundle {
    type Target = BTreeMap<String, Value>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Bundle {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

impl<K: Into<String>, V: Into<Value>> FromIterator<(K, V)> for Bundle {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        Self(entries.into_iter().map(|(key, value)| (key.into(), value.into())).collect())
    }
}

/// `android.os.PersistableBundle`: a [`Bundle`] of only booleans, ints, longs, doubles, strings,
/// arrays of these, nulls, further persistable bundles and, from Android 17 on, byte arrays.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct PersistableBundle(Bundle);

impl PersistableBundle {
    /// An empty bundle.
    pub const fn new() -> Self {
        Self(Bundle::new())
    }

    /// Sets the value for `key`, if it is of a type that can be persisted.
    pub fn put(&mut self, key: impl Into<String>, value: impl Into<Value>) -> Result<()> {
        let (key, value) = (key.into(), value.into());
        check_persistable(&key, &value)?;
        self.0.put(key, value);
        Ok(())
    }

    /// Takes out the value for `key`.
    pub fn remove(&mut self, key: &str) -> Option<Value> {
        self.0.remove(key)
    }
}

fn check_persistable(key: &str, value: &Value) -> Result<()> {
    use Value::*;
    match value {
        Null | Bool(_) | Int(_) | Long(_) | Double(_) | String(_) | PersistableBundle(_) => Ok(()),
        ByteArray(_) => Ok(()),
        BoolArray(_) | IntArray(_) | LongArray(_) | DoubleArray(_) | StringArray(_) => Ok(()),
        _ => {
            Err(bad_value(format!("the type of {key:?} is not one that a PersistableBundle takes")))
        }
    }
}

impl TryFrom<Bundle> for PersistableBundle {
    type Error = crate::Status;

    fn try_from(bundle: Bundle) -> Result<Self> {
        bundle.iter().try_for_each(|(key, value)| check_persistable(key, value))?;
        Ok(Self(bundle))
    }
}

impl From<PersistableBundle> for Bundle {
    fn from(bundle: PersistableBundle) -> Self {
        bundle.0
    }
}

impl Parcelable for PersistableBundle {
    fn write_to_parcel(&self, parcel: &mut Parcel) -> Result<()> {
        self.0.write_to_parcel(parcel)
    }

    fn read_from_parcel(&mut self, parcel: &Parcel) -> Result<()> {
        *self = non_null(Bundle::read_inline(parcel)?)?.try_into()?;
        Ok(())
    }
}

impl Deref for PersistableBundle {
    type Target = BTreeMap<String, Value>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}
