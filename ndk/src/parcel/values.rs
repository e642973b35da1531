//! Single values: numbers, binders, descriptors and statuses.

use std::ffi::c_int;
use std::mem::ManuallyDrop;
use std::os::fd::{FromRawFd, IntoRawFd, OwnedFd};
use std::ptr::NonNull;

use softbinder::__bindings::OwnedBinder;
use softbinder::{Parcel, ParcelFileDescriptor, SpIBinder, StatusCode};

use super::AParcel;
use crate::binder::AIBinder;
use crate::boundary::{Failure, Out, RawStatus, Result, refuse, required, status_of};
use crate::status::AStatus;

/// A value that takes a whole number of words in a parcel.
pub trait Scalar: Copy {
    fn write_to(self, parcel: &mut AParcel) -> Result;
    fn read_from(parcel: &AParcel) -> Result<Self>;
}

/// Implements [`Scalar`] for types that travel as an `i32`.
macro_rules! in_one_word {
    ($($type:ty: $from_word:expr,)*) => {$(
        impl Scalar for $type {
            #[inline]
            fn write_to(self, parcel: &mut AParcel) -> Result {
                Ok(parcel.write_i32(self.into())?)
            }

            #[inline]
            fn read_from(parcel: &AParcel) -> Result<Self> {
                Ok(parcel.read_i32().map($from_word)?)
            }
        }
    )*};
}

in_one_word! {
    bool: |word| word != 0,
    i8: |word| word as i8,
    u16: |word| word as u16,
    i32: |word| word,
}

/// Implements [`Scalar`] for types that travel as they lie in memory.
macro_rules! as_in_memory {
    ($($type:ty),*) => {$(
        impl Scalar for $type {
            #[inline]
            fn write_to(self, parcel: &mut AParcel) -> Result {
                Ok(parcel.write_bytes(&self.to_ne_bytes())?)
            }

            #[inline]
            fn read_from(parcel: &AParcel) -> Result<Self> {
                Ok(Self::from_ne_bytes(parcel.read_chunk()?))
            }
        }
    )*};
}

as_in_memory!(u32, i64, u64, f32, f64);

#[inline]
fn read_into<T>(
    parcel: Option<&AParcel>,
    value: Out<T>,
    read: impl FnOnce(&AParcel) -> Result<T>,
) -> RawStatus {
    status_of(|| {
        required(value)?.write(read(required(parcel)?)?);
        Ok(())
    })
}

macro_rules! export_scalars {
    ($($type:ty: $write:ident, $read:ident;)*) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $write(parcel: Option<&mut AParcel>, value: $type) -> RawStatus {
            status_of(|| value.write_to(required(parcel)?))
        }

        #[unsafe(no_mangle)]
        extern "C" fn $read(parcel: Option<&AParcel>, value: Out<$type>) -> RawStatus {
            read_into(parcel, value, <$type>::read_from)
        }
    )*};
}

export_scalars! {
    bool: AParcel_writeBool, AParcel_readBool;
    i8: AParcel_writeByte, AParcel_readByte;
    u16: AParcel_writeChar, AParcel_readChar;
    i32: AParcel_writeInt32, AParcel_readInt32;
    u32: AParcel_writeUint32, AParcel_readUint32;
    i64: AParcel_writeInt64, AParcel_readInt64;
    u64: AParcel_writeUint64, AParcel_readUint64;
    f32: AParcel_writeFloat, AParcel_readFloat;
    f64: AParcel_writeDouble, AParcel_readDouble;
}

#[unsafe(no_mangle)]
extern "C" fn AParcel_writeStrongBinder(
    parcel: Option<&mut AParcel>,
    binder: Option<AIBinder>,
) -> RawStatus {
    let binder = binder.map(AIBinder::get);
    status_of(|| Ok(required(parcel)?.write(|parcel| parcel.write_nullable(binder.as_deref()))?))
}

#[unsafe(no_mangle)]
extern "C" fn AParcel_readStrongBinder(
    parcel: Option<&AParcel>,
    binder: Out<Option<OwnedBinder>>,
) -> RawStatus {
    read_into(parcel, binder, |parcel| {
        let binder = parcel.read(Parcel::read::<Option<SpIBinder>>).map_err(Failure::from);
        // Android has this one code for a missing object, at the parcel's end too.
        Ok(binder.or(Err(StatusCode::BadType))?.map(OwnedBinder::from))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn AParcel_writeParcelFileDescriptor(
    parcel: Option<&mut AParcel>,
    fd: c_int,
) -> RawStatus {
    status_of(|| {
        if fd < -1 {
            let why = format_args!("{fd} is neither a file descriptor nor the -1 for null");
            return Err(refuse(StatusCode::UnknownError, why));
        }
        let file = (fd >= 0).then(|| {
            // SAFETY: C keeps it open during the call, and it is only duplicated, never closed.
            ManuallyDrop::new(ParcelFileDescriptor::new(unsafe { OwnedFd::from_raw_fd(fd) }))
        });
        Ok(required(parcel)?.write(|parcel| parcel.write_nullable(file.as_deref()))?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn AParcel_readParcelFileDescriptor(
    parcel: Option<&AParcel>,
    fd: Out<c_int>,
) -> RawStatus {
    read_into(parcel, fd, |parcel| {
        let file = parcel.read(Parcel::read::<Option<ParcelFileDescriptor>>)?;
        Ok(file.map_or(-1, IntoRawFd::into_raw_fd))
    })
}

#[unsafe(no_mangle)]
extern "C" fn AParcel_writeStatusHeader(
    parcel: Option<&mut AParcel>,
    status: Option<&AStatus>,
) -> RawStatus {
    status_of(|| {
        let outcome = required(status)?.to_result();
        Ok(required(parcel)?.write(|parcel| match &outcome {
            Ok(()) => parcel.write_no_exception(),
            Err(thrown) => parcel.write_exception(thrown),
        })?)
    })
}

#[unsafe(no_mangle)]
extern "C" fn AParcel_readStatusHeader(
    parcel: Option<&AParcel>,
    status: Out<NonNull<AStatus>>,
) -> RawStatus {
    read_into(parcel, status, |parcel| match parcel.read(Parcel::read_exception) {
        Ok(()) => Ok(AStatus::ok()),
        Err(malformed) if malformed.transaction_error().is_some() => Err(malformed.into()),
        Err(thrown) => Ok(AStatus::from_exception(&thrown).into_raw()),
    })
}
