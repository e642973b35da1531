//! [`ParcelableHolder`]: a field that takes any structured parcelable.

use std::sync::{Arc, Mutex};

use super::{Parcel, Parcelable, bad_value, non_null};
use crate::{Result, Stability, lock};

/// What a [`ParcelableHolder`] must know of its content. Generated parcelables implement it.
pub trait ParcelableMetadata {
    /// The type's full AIDL name.
    const DESCRIPTOR: &'static str;

    /// [`Stability::Vintf`] for a type with `@VintfStability`.
    const STABILITY: Stability = Stability::Local;
}

/// A slot in a parcelable for an extension that the parcelable's author does not know.
///
/// It keeps its content as bytes, so a process that lacks the type passes it on unchanged.
#[derive(Clone, Debug, Default)]
pub struct ParcelableHolder {
    stability: Stability,
    /// The content's name, then its fields. The lock is for the read position.
    content: Option<Arc<Mutex<Parcel>>>,
}

impl ParcelableHolder {
    /// An empty holder, for content that is at least as stable as `stability`.
    pub const fn new(stability: Stability) -> Self {
        Self { stability, content: None }
    }

    /// The stability that the content must have.
    pub fn get_stability(&self) -> Stability {
        self.stability
    }

    /// Empties the holder.
    pub fn reset(&mut self) {
        self.content = None;
    }

    /// Stores a copy of `value`.
    pub fn set_parcelable<T: Parcelable + ParcelableMetadata>(&mut self, value: &T) -> Result<()> {
        if self.stability == Stability::Vintf && T::STABILITY != Stability::Vintf {
            let name = T::DESCRIPTOR;
            return Err(bad_value(format!(
                "this holder needs @VintfStability, which {name} lacks"
            )));
        }
        let mut content = Parcel::new();
        content.write(T::DESCRIPTOR)?;
        value.write_to_parcel(&mut content)?;
        self.content = Some(Arc::new(Mutex::new(content)));
        Ok(())
    }

    /// A copy of the content. `None` if the holder is empty or holds another type.
    pub fn get_parcelable<T>(&self) -> Result<Option<T>>
    where
        T: Parcelable + ParcelableMetadata + Default,
    {
        let Some(content) = self.content.as_deref().map(lock) else { return Ok(None) };
        content.set_read_position(0)?;
        if !non_null(content.read_string16()?)?.equals(T::DESCRIPTOR) {
            return Ok(None);
        }
        let mut value = T::default();
        value.read_from_parcel(&content)?;
        Ok(Some(value))
    }
}

/// Compares the bytes of the contents.
impl PartialEq for ParcelableHolder {
    fn eq(&self, other: &Self) -> bool {
        let bytes =
            |holder: &Self| holder.content.as_deref().map(|it| lock(it).as_bytes().to_vec());
        self.stability == other.stability && bytes(self) == bytes(other)
    }
}

impl Eq for ParcelableHolder {}

impl Parcelable for ParcelableHolder {
    fn write_to_parcel(&self, parcel: &mut Parcel) -> Result<()> {
        parcel.write(&(self.stability == Stability::Vintf))?;
        parcel.write_section(|parcel| match self.content.as_deref().map(lock) {
            Some(content) => parcel.append_from(&content, 0..content.data_size()),
            None => Ok(()),
        })
    }

    fn read_from_parcel(&mut self, parcel: &Parcel) -> Result<()> {
        if parcel.read::<i32>()? != i32::from(self.stability == Stability::Vintf) {
            let wanted = self.stability;
            return Err(bad_value(format!("a ParcelableHolder's stability is not {wanted:?}")));
        }
        self.content = match non_null(parcel.read_length()?)? {
            0 => None,
            length => Some(Arc::new(Mutex::new(parcel.read_parcel(length)?))),
        };
        Ok(())
    }
}
