//! Maps: a count, or -1 for null, then each key and its value.

use std::collections::BTreeMap;

use super::Value;
use crate::parcel::{non_null, wire_length};
use crate::{Deserialize, DeserializeOption, Parcel, Result, Serialize, SerializeOption};

/// AIDL's `Map` without key and value types: its entries, in the sender's order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Map(pub Vec<(Value, Value)>);

impl Map {
    /// The value for `key`. If a key repeats, the last one counts, as in Java.
    pub fn get(&self, key: impl Into<Value>) -> Option<&Value> {
        let key = key.into();
        self.0.iter().rfind(|entry| entry.0 == key).map(|entry| &entry.1)
    }
}

impl<K: Into<Value>, V: Into<Value>> FromIterator<(K, V)> for Map {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        Self(entries.into_iter().map(|(key, value)| (key.into(), value.into())).collect())
    }
}

pub(super) fn write_entries<'a, K: Serialize + 'a, V: Serialize + 'a>(
    mut entries: impl ExactSizeIterator<Item = (&'a K, &'a V)>,
    parcel: &mut Parcel,
) -> Result<()> {
    parcel.write(&wire_length(entries.len())?)?;
    entries.try_for_each(|(key, value)| parcel.write(key).and_then(|()| parcel.write(value)))
}

pub(super) fn read_entries<K: Deserialize, V: Deserialize>(
    parcel: &Parcel,
) -> Result<Option<Vec<(K, V)>>> {
    let entry = || Ok((parcel.read()?, parcel.read()?));
    parcel.read_length()?.map(|count| parcel.read_each(count, entry)).transpose()
}

impl Serialize for Map {
    fn serialize(&self, parcel: &mut Parcel) -> Result<()> {
        write_entries(self.0.iter().map(|(key, value)| (key, value)), parcel)
    }
}

impl SerializeOption for Map {
    fn serialize_null(parcel: &mut Parcel) -> Result<()> {
        parcel.write(&-1i32)
    }
}

impl Deserialize for Map {
    fn deserialize(parcel: &Parcel) -> Result<Self> {
        non_null(parcel.read()?)
    }
}

impl DeserializeOption for Map {
    fn deserialize_option(parcel: &Parcel) -> Result<Option<Self>> {
        Ok(read_entries(parcel)?.map(Self))
    }
}

/// With `String` keys this is AIDL's `Map<String, V>`, whose entries carry no type tags.
impl<K: Serialize, V: Serialize> Serialize for BTreeMap<K, V> {
    fn serialize(&self, parcel: &mut Parcel) -> Result<()> {
        write_entries(self.iter(), parcel)
    }
}

impl<K: Serialize, V: Serialize> SerializeOption for BTreeMap<K, V> {
    fn serialize_null(parcel: &mut Parcel) -> Result<()> {
        Map::serialize_null(parcel)
    }
}

impl<K: Deserialize + Ord, V: Deserialize> Deserialize for BTreeMap<K, V> {
    fn deserialize(parcel: &Parcel) -> Result<Self> {
        non_null(parcel.read()?)
    }
}

impl<K: Deserialize + Ord, V: Deserialize> DeserializeOption for BTreeMap<K, V> {
    fn deserialize_option(parcel: &Parcel) -> Result<Option<Self>> {
        Ok(read_entries(parcel)?.map(Self::from_iter))
    }
}
