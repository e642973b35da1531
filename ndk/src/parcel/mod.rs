//! `AParcel`: a [`CursorParcel`], and the object that a call in it was prepared for.

mod arrays;
mod strings;
mod values;

use std::borrow::Cow;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

use softbinder::__bindings::{self, CursorParcel};
use softbinder::{Parcel, SpIBinder, StatusCode};

use crate::boundary::{RawStatus, elements, required, status_of};
use crate::sanitizer;

pub struct AParcel<'a> {
    contents: Contents<'a>,
    /// The address of the object that a call was prepared for.
    target: Option<usize>,
}

enum Contents<'a> {
    Own(CursorParcel<'a>),
    Lent(NonNull<CursorParcel<'a>>),
}

impl<'a> AParcel<'a> {
    #[inline]
    pub fn new(contents: CursorParcel<'a>) -> Self {
        Self { contents: Contents::Own(contents), target: None }
    }

    /// Reads and writes a parcel that somebody else owns.
    ///
    /// # Safety
    ///
    /// Whenever the result is used, `contents` must be alive and not otherwise in use.
    #[inline]
    pub unsafe fn lent(contents: NonNull<CursorParcel<'a>>) -> Self {
        Self { contents: Contents::Lent(contents), target: None }
    }

    /// Positioned at the end.
    #[inline]
    pub fn for_call(parcel: Parcel, target: &SpIBinder) -> Self {
        let contents = CursorParcel::new(parcel);
        contents.set_position(contents.size());
        Self { target: Some(__bindings::address(target)), ..Self::new(contents) }
    }

    pub fn is_for(&self, target: &SpIBinder) -> bool {
        self.target == Some(__bindings::address(target))
    }
}

impl<'a> Deref for AParcel<'a> {
    type Target = CursorParcel<'a>;

    #[inline]
    fn deref(&self) -> &CursorParcel<'a> {
        match &self.contents {
            Contents::Own(contents) => contents,
            // SAFETY: the promise that was made to `lent`.
            Contents::Lent(contents) => unsafe { contents.as_ref() },
        }
    }
}

impl<'a> DerefMut for AParcel<'a> {
    #[inline]
    fn deref_mut(&mut self) -> &mut CursorParcel<'a> {
        match &mut self.contents {
            Contents::Own(contents) => contents,
            // SAFETY: the promise that was made to `lent`.
            Contents::Lent(contents) => unsafe { contents.as_mut() },
        }
    }
}

#[unsafe(no_mangle)]
extern "C" fn AParcel_create() -> Box<AParcel<'static>> {
    Box::new(AParcel::new(CursorParcel::default()))
}

#[unsafe(no_mangle)]
extern "C" fn AParcel_delete(_parcel: Option<Box<AParcel>>) {
    // It may hold a reference that is not the last.
    sanitizer::publish();
}

#[unsafe(no_mangle)]
extern "C" fn AParcel_reset(parcel: Option<&mut AParcel>) -> RawStatus {
    sanitizer::publish();
    status_of(|| required(parcel).map(|parcel| parcel.clear()))
}

#[unsafe(no_mangle)]
extern "C" fn AParcel_getDataSize(parcel: &AParcel) -> i32 {
    parcel.size() as i32
}

#[unsafe(no_mangle)]
extern "C" fn AParcel_getDataCapacity(parcel: &AParcel) -> i32 {
    parcel.capacity() as i32
}

#[unsafe(no_mangle)]
extern "C" fn AParcel_setDataCapacity(parcel: Option<&mut AParcel>, capacity: usize) -> RawStatus {
    status_of(|| Ok(required(parcel)?.set_capacity(capacity)?))
}

#[unsafe(no_mangle)]
extern "C" fn AParcel_getDataPosition(parcel: &AParcel) -> i32 {
    parcel.position() as i32
}

#[unsafe(no_mangle)]
extern "C" fn AParcel_setDataPosition(parcel: Option<&AParcel>, position: i32) -> RawStatus {
    status_of(|| {
        required(parcel)?.set_position(position.try_into().or(Err(StatusCode::BadValue))?);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn AParcel_getAllowFds(_parcel: &AParcel) -> bool {
    // Only Java and libbinder can forbid descriptors in a parcel.
    true
}

#[unsafe(no_mangle)]
extern "C" fn AParcel_markSensitive(parcel: &AParcel) {
    parcel.mark_sensitive();
}

/// `from` and `to` are not references, because they may be one parcel.
#[unsafe(no_mangle)]
unsafe extern "C" fn AParcel_appendFrom(
    from: Option<NonNull<AParcel>>,
    to: Option<NonNull<AParcel>>,
    start: i32,
    size: i32,
) -> RawStatus {
    status_of(|| {
        let (from, mut to) = (required(from)?, required(to)?);
        if size == 0 {
            return Ok(());
        }
        let (Ok(start), Ok(size)) = (usize::try_from(start), usize::try_from(size)) else {
            return Err(StatusCode::BadValue.into());
        };
        // SAFETY: C lends both. If `from` is `to` as well, it is used only for the copy.
        let (from, is_same) =
            unsafe { (from.as_ref().as_parcel(), std::ptr::eq(&**from.as_ref(), &**to.as_ref())) };
        let from = if is_same { Cow::Owned(from.clone()) } else { Cow::Borrowed(from) };
        // SAFETY: C lends it, and no other reference to it is left.
        let to = unsafe { to.as_mut() };
        Ok(to.append_from(&from, start..start + size)?)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn AParcel_marshal(
    parcel: Option<&AParcel>,
    buffer: Option<NonNull<u8>>,
    start: usize,
    length: usize,
) -> RawStatus {
    status_of(|| {
        let parcel = required(parcel)?;
        if parcel.has_objects(0..parcel.size()) {
            return Err(StatusCode::InvalidOperation.into());
        }
        let bytes = parcel.as_parcel().as_bytes().get(start..).and_then(|rest| rest.get(..length));
        let bytes = bytes.ok_or(StatusCode::BadValue)?;
        if length > 0 {
            // SAFETY: C's buffer has room for `length` bytes.
            unsafe { required(buffer)?.as_ptr().copy_from_nonoverlapping(bytes.as_ptr(), length) };
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn AParcel_unmarshal(
    parcel: Option<&mut AParcel>,
    buffer: *const u8,
    length: usize,
) -> RawStatus {
    status_of(|| {
        if i32::try_from(length).is_err() {
            return Err(StatusCode::BadValue.into());
        }
        // SAFETY: C's buffer has `length` bytes.
        let (parcel, bytes) = (required(parcel)?, required(unsafe { elements(buffer, length) })?);
        parcel.clear();
        Ok(parcel.write_bytes(bytes)?)
    })
}
