//! [`ParcelableHolder`]: a field that takes any structured parcelable.

use super::{Parcel, Parcelable, Stored, bad_value, non_null};
use crate::{Result, Stability};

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
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ParcelableHolder {
    stability: Stability,
    /// The content's name, then its fields.
    content: Option<Stored>,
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
        self.content = Some(Stored::new(|content| {
            content.write(T::DESCRIPTOR)?;
            value.write_to_parcel(content)
        })?);
        Ok(())
    }

    /// A copy of the content. `None` if the holder is empty or holds another type.
    pub fn get_parcelable<T>(&self) -> Result<Option<T>>
    where
        T: Parcelable + ParcelableMetadata + Default,
    {
        let Some(content) = &self.content else { return Ok(None) };
        content.read(|content| {
            let is_wanted = non_null(content.read_string16()?)?.equals(T::DESCRIPTOR);
            is_wanted.then(|| content.read_fields()).transpose()
        })
    }
}

impl Parcelable for ParcelableHolder {
    fn write_to_parcel(&self, parcel: &mut Parcel) -> Result<()> {
        parcel.write(&(self.stability == Stability::Vintf))?;
        parcel.write_section(|parcel| self.content.iter().try_for_each(|it| it.append_to(parcel)))
    }

    fn read_from_parcel(&mut self, parcel: &Parcel) -> Result<()> {
        if parcel.read::<i32>()? != i32::from(self.stability == Stability::Vintf) {
            let wanted = self.stability;
            return Err(bad_value(format!("a ParcelableHolder's stability is not {wanted:?}")));
        }
        self.content = match non_null(parcel.read_length()?)? {
            0 => None,
            length => Some(Stored::take_from(parcel, length)?),
        };
        Ok(())
    }
}
