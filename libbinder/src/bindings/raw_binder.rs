//! An [`SpIBinder`] as one pointer, which is the same for all references to an object.
//!
//! Foreign code and the library so share one count. Both types are laid out as a pointer, and as a
//! nullable one in an `Option`.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ops::Deref;
use std::ptr::NonNull;
use std::sync::Arc;

use crate::SpIBinder;
use crate::object::Target;

/// Set in the address of a remote object. Both kinds are aligned, so the bit is free.
const REMOTE: usize = 1;

/// A pointer to an object that somebody else holds during `'a`.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct BorrowedBinder<'a>(NonNull<()>, PhantomData<&'a SpIBinder>);

impl<'a> BorrowedBinder<'a> {
    /// Leaves the count of references as it is.
    #[inline]
    pub fn new(binder: &'a SpIBinder) -> Self {
        Self(pointer_to(binder), PhantomData)
    }

    /// The reference that is borrowed.
    #[inline]
    pub fn get(self) -> impl Deref<Target = SpIBinder> + 'a {
        // SAFETY: the lender's reference outlives the result, which never gives it up.
        Uncounted(ManuallyDrop::new(unsafe { adopt(self.0) }))
    }
}

/// Unlike a bare `ManuallyDrop`, it cannot be unwrapped.
struct Uncounted(ManuallyDrop<SpIBinder>);

impl Deref for Uncounted {
    type Target = SpIBinder;

    #[inline]
    fn deref(&self) -> &SpIBinder {
        &self.0
    }
}

/// A pointer that holds one reference.
#[repr(transparent)]
pub struct OwnedBinder(NonNull<()>);

impl From<SpIBinder> for OwnedBinder {
    #[inline]
    fn from(binder: SpIBinder) -> Self {
        Self(pointer_to(&ManuallyDrop::new(binder)))
    }
}

impl From<OwnedBinder> for SpIBinder {
    fn from(binder: OwnedBinder) -> Self {
        // SAFETY: the reference changes hands, since `binder` is not dropped.
        unsafe { adopt(ManuallyDrop::new(binder).0) }
    }
}

impl Drop for OwnedBinder {
    fn drop(&mut self) {
        // SAFETY: this is the reference that `from` kept.
        drop(unsafe { adopt(self.0) });
    }
}

/// A number that no other object has while this one, or a weak reference to it, is held.
#[inline]
pub fn address(binder: &SpIBinder) -> usize {
    binder.address()
}

/// The number of references in this process.
pub fn strong_count(binder: &SpIBinder) -> usize {
    match &binder.0 {
        Target::Local(local) => Arc::strong_count(local),
        Target::Remote(proxy) => Arc::strong_count(proxy),
    }
}

#[inline]
fn pointer_to(binder: &SpIBinder) -> NonNull<()> {
    let pointer: *const () = match &binder.0 {
        Target::Local(local) => Arc::as_ptr(local).cast(),
        Target::Remote(proxy) => Arc::as_ptr(proxy).map_addr(|at| at | REMOTE).cast(),
    };
    NonNull::new(pointer.cast_mut()).expect("an Arc is never null")
}

/// Takes over a reference that is already counted.
///
/// # Safety
///
/// `pointer` is from [`pointer_to`], and nobody else drops that reference while the result lives.
#[inline]
unsafe fn adopt(pointer: NonNull<()>) -> SpIBinder {
    let pointer = pointer.as_ptr().cast_const();
    // SAFETY: the pointer is that of an `Arc` of the type that the bit names.
    SpIBinder(unsafe {
        match pointer.addr() & REMOTE {
            0 => Target::Local(Arc::from_raw(pointer.cast())),
            _ => Target::Remote(Arc::from_raw(pointer.map_addr(|at| at & !REMOTE).cast())),
        }
    })
}
