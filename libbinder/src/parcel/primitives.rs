//! Numbers, booleans and characters. Each takes at least four bytes; only byte arrays are packed.

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::{Deserialize, Parcel, Serialize};
use crate::Result;

impl Parcel {
    /// Reads a value whose bytes in the parcel are its bytes in memory.
    #[inline]
    pub(super) fn read_plain<T: FromBytes + IntoBytes>(&self) -> Result<T> {
        let mut value = T::new_zeroed();
        value.as_mut_bytes().copy_from_slice(self.read_raw(size_of::<T>())?);
        Ok(value)
    }

    fn read_packed<T: FromBytes + IntoBytes + Immutable + Copy>(
        &self,
        count: usize,
    ) -> Result<Vec<T>> {
        let bytes = self.read_raw(count.saturating_mul(size_of::<T>()))?;
        if let Ok(elements) = <[T]>::ref_from_bytes(bytes) {
            return Ok(elements.to_vec());
        }
        // Eight-byte numbers are only four-aligned in a parcel.
        let mut elements = vec![T::new_zeroed(); count];
        elements.as_mut_bytes().copy_from_slice(bytes);
        Ok(elements)
    }
}

/// Implements the traits for types that travel as `$wire`, with `packed` arrays if so marked.
macro_rules! primitives {
    ($($type:ty as $wire:ty $(, $packed:ident)?;)*) => {$(
        impl Serialize for $type {
            #[inline]
            fn serialize(&self, parcel: &mut Parcel) -> Result<()> {
                parcel.write_raw((*self as $wire).as_bytes());
                Ok(())
            }

            $(fn serialize_elements($packed: &[Self], parcel: &mut Parcel) -> Result<()> {
                parcel.write_raw($packed.as_bytes());
                Ok(())
            })?
        }

        impl Deserialize for $type {
            #[inline]
            fn deserialize(parcel: &Parcel) -> Result<Self> {
                Ok(parcel.read_plain::<$wire>()? as Self)
            }

            $(fn deserialize_elements($packed: usize, parcel: &Parcel) -> Result<Vec<Self>> {
                parcel.read_packed($packed)
            })?
        }
    )*};
}

primitives! {
    i8 as i32, packed;
    u8 as i32, packed;
    i16 as i32;
    u16 as u32;
    i32 as i32, packed;
    u32 as u32, packed;
    i64 as i64, packed;
    u64 as u64, packed;
    f32 as f32, packed;
    f64 as f64, packed;
}

impl Serialize for bool {
    #[inline]
    fn serialize(&self, parcel: &mut Parcel) -> Result<()> {
        parcel.write(&i32::from(*self))
    }
}

impl Deserialize for bool {
    #[inline]
    fn deserialize(parcel: &Parcel) -> Result<Self> {
        Ok(parcel.read::<i32>()? != 0)
    }
}
