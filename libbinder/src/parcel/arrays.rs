//! Arrays: a count, or -1 for null, then the elements.

use softbinder_abi::kernel::MAX_AREA_SIZE;

use super::{
    Deserialize, DeserializeOption, Parcel, Serialize, SerializeOption, bad_value, non_null,
    wire_length,
};
use crate::{Result, Status, StatusCode};

impl Parcel {
    /// Borrows a byte array where it lies, without a copy.
    pub fn read_byte_slice(&self) -> Result<&[u8]> {
        non_null(self.read_nullable_byte_slice()?)
    }

    /// Borrows a byte array that may be null.
    pub fn read_nullable_byte_slice(&self) -> Result<Option<&[u8]>> {
        self.read_length()?.map(|length| self.read_raw(length)).transpose()
    }

    /// Appends only the length of an `out` array.
    pub fn write_slice_size<T>(&mut self, slice: Option<&[T]>) -> Result<()> {
        self.write(&slice.map_or(Ok(-1), |slice| wire_length(slice.len()))?)
    }

    /// Reads the length of an `out` array, and gives `out` that many elements.
    ///
    /// Refuses more than 4 MiB of them, which no reply could carry back.
    pub fn resize_out_vec<T: Default>(&self, out: &mut Vec<T>) -> Result<()> {
        out.resize_with(non_null(self.read_out_length::<T>()?)?, T::default);
        Ok(())
    }

    /// As [`resize_out_vec`](Self::resize_out_vec), for an array that may be null.
    pub fn resize_nullable_out_vec<T: Default>(&self, out: &mut Option<Vec<T>>) -> Result<()> {
        match self.read_out_length::<T>()? {
            Some(length) => out.get_or_insert_default().resize_with(length, T::default),
            None => *out = None,
        }
        Ok(())
    }

    fn read_out_length<T>(&self) -> Result<Option<usize>> {
        match self.read_length()? {
            Some(length) if length > MAX_AREA_SIZE / size_of::<T>().max(1) => {
                let message = format!("an out array of {length} elements cannot fit any reply");
                Err(Status::transaction_failed(StatusCode::NoMemory, message))
            }
            length => Ok(length),
        }
    }

    /// Reads a count, or the -1 that stands for null.
    #[inline]
    pub(crate) fn read_length(&self) -> Result<Option<usize>> {
        match self.read::<i32>()? {
            -1 => Ok(None),
            length @ 0.. => Ok(Some(length as usize)),
            length => Err(bad_value(format!("{length} is not a length"))),
        }
    }

    /// Reads `count` values of at least four bytes each, without trusting `count`.
    pub(crate) fn read_each<T>(
        &self,
        count: usize,
        mut read: impl FnMut() -> Result<T>,
    ) -> Result<Vec<T>> {
        /// Room for more is made only as values arrive: they may be far larger than their bytes,
        /// and nested arrays can each claim the same bytes.
        const TRUSTED_BYTES: usize = 4096;

        if count > self.remaining() / 4 {
            return Err(self.too_short(count.saturating_mul(4)));
        }
        let mut values = Vec::with_capacity(count.min(TRUSTED_BYTES / size_of::<T>().max(1)));
        for _ in 0..count {
            values.push(read()?);
        }
        Ok(values)
    }
}

/// Implements writing for types that dereference to a slice of `T`.
macro_rules! written_as_array {
    ($($type:ty $(where const $length:ident)?),*) => {$(
        impl<T: Serialize $(, const $length: usize)?> Serialize for $type {
            fn serialize(&self, parcel: &mut Parcel) -> Result<()> {
                parcel.write(&wire_length(self.len())?)?;
                T::serialize_elements(self, parcel)
            }
        }

        impl<T: Serialize $(, const $length: usize)?> SerializeOption for $type {
            fn serialize_null(parcel: &mut Parcel) -> Result<()> {
                parcel.write(&-1i32)
            }
        }
    )*};
}

written_as_array!([T], &[T], Vec<T>, [T; N] where const N);

impl<T: Deserialize> Deserialize for Vec<T> {
    fn deserialize(parcel: &Parcel) -> Result<Self> {
        non_null(parcel.read()?)
    }
}

impl<T: Deserialize> DeserializeOption for Vec<T> {
    fn deserialize_option(parcel: &Parcel) -> Result<Option<Self>> {
        parcel.read_length()?.map(|count| T::deserialize_elements(count, parcel)).transpose()
    }
}

impl<T: Deserialize, const N: usize> Deserialize for [T; N] {
    fn deserialize(parcel: &Parcel) -> Result<Self> {
        non_null(parcel.read()?)
    }
}

impl<T: Deserialize, const N: usize> DeserializeOption for [T; N] {
    fn deserialize_option(parcel: &Parcel) -> Result<Option<Self>> {
        let Some(count) = parcel.read_length()? else { return Ok(None) };
        let mismatch = || bad_value(format!("{count} elements arrived for an array of {N}"));
        if count != N {
            return Err(mismatch());
        }
        T::deserialize_elements(N, parcel)?.try_into().map(Some).map_err(|_| mismatch())
    }
}
