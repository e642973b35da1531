//! `AIBinder` and `AIBinder_Weak`: references to objects.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use softbinder::__bindings::{self, BorrowedBinder, OwnedBinder};
use softbinder::{DeliveryFailureKind, Result, SpIBinder, Status, WpIBinder};

use crate::boundary::{Cookie, Out, RawStatus, or_warn, required, status_of, warn};
use crate::class::{Class, Service};
use crate::sanitizer::{self, in_order};

/// An `AIBinder*` that is lent. One whose reference changes hands is an [`OwnedBinder`].
pub type AIBinder<'a> = BorrowedBinder<'a>;

/// What this API knows of an object that it did not make: a remote one, or another language's.
#[derive(Default)]
struct Stranger {
    class: OnceLock<&'static Class>,
    /// Android takes a failed call as proof of death, without waiting for a notice.
    was_found_dead: AtomicBool,
}

#[inline]
fn stranger(binder: &SpIBinder) -> &Stranger {
    __bindings::attachment(binder)
}

#[inline]
pub fn class_of(binder: &SpIBinder) -> Option<&'static Class> {
    Service::of(binder).map(Service::class).or_else(|| stranger(binder).class.get().copied())
}

pub fn is_alive(binder: &SpIBinder) -> bool {
    binder.is_binder_alive() && !stranger(binder).was_found_dead.load(Ordering::Relaxed)
}

/// Makes a call to `binder`, and learns from its failure.
#[inline]
pub fn call<T>(binder: &SpIBinder, make: impl FnOnce(&SpIBinder) -> Result<T>) -> Result<T> {
    in_order(|| make(binder)).inspect_err(|error| note_failure(binder, error))
}

#[cold]
fn note_failure(binder: &SpIBinder, error: &Status) {
    let is_dead = error.delivery_failure().is_some_and(|it| it.kind() == DeliveryFailureKind::Dead);
    if is_dead && binder.is_remote() {
        stranger(binder).was_found_dead.store(true, Ordering::Relaxed);
    }
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_incStrong(binder: Option<AIBinder>) {
    std::mem::forget(binder.map(|binder| SpIBinder::clone(&binder.get())));
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_decStrong(_binder: Option<OwnedBinder>) {
    sanitizer::publish();
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_debugGetRefCount(binder: Option<AIBinder>) -> i32 {
    binder.map_or(-1, |binder| __bindings::strong_count(&binder.get()) as i32)
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_associateClass(
    binder: Option<AIBinder>,
    class: Option<&'static Class>,
) -> bool {
    let (Some(binder), Some(class)) = (binder.map(AIBinder::get), class) else { return false };
    let known = class_of(&binder);
    if Service::of(&binder).is_some() {
        let is_same = known.is_some_and(|known| std::ptr::eq(known, class));
        if !is_same {
            warn(format_args!("{:?} was not made with this class of {:?}", *binder, class.name()));
        }
        return is_same;
    }
    let found = match known {
        Some(known) => Ok(known.name().to_owned()),
        None => call(&binder, SpIBinder::interface_descriptor),
    };
    let Some(found) = or_warn(found) else { return false };
    if found != class.name() {
        warn(format_args!("{:?} is {found:?}, not {:?}", *binder, class.name()));
        return false;
    }
    stranger(&binder).class.get_or_init(|| class);
    true
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_getClass(binder: Option<AIBinder>) -> Option<&'static Class> {
    class_of(&binder?.get())
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_getUserData(binder: Option<AIBinder>) -> Cookie {
    let user_data = || Service::of(&binder?.get()).map(Service::user_data);
    user_data().unwrap_or(Cookie::NULL)
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_isRemote(binder: Option<AIBinder>) -> bool {
    binder.is_some_and(|binder| binder.get().is_remote())
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_isAlive(binder: Option<AIBinder>) -> bool {
    binder.is_some_and(|binder| is_alive(&binder.get()))
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_lt(left: Option<AIBinder>, right: Option<AIBinder>) -> bool {
    left.map(AIBinder::get).as_deref() < right.map(AIBinder::get).as_deref()
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_setExtension(
    binder: Option<AIBinder>,
    extension: Option<AIBinder>,
) -> RawStatus {
    sanitizer::publish();
    status_of(|| Ok(required(binder)?.get().set_extension(&required(extension)?.get())?))
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_getExtension(
    binder: Option<AIBinder>,
    extension: Out<Option<OwnedBinder>>,
) -> RawStatus {
    status_of(|| {
        let extension = required(extension)?.write(None);
        let binder = required(binder)?.get();
        let found = call(&binder, SpIBinder::get_extension)?;
        *extension = found.map(OwnedBinder::from);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_Weak_new(binder: Option<AIBinder>) -> Option<Box<WpIBinder>> {
    Some(Box::new(binder?.get().downgrade()))
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_Weak_clone(weak: Option<&WpIBinder>) -> Option<Box<WpIBinder>> {
    weak.cloned().map(Box::new)
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_Weak_delete(_weak: Option<Box<WpIBinder>>) {}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_Weak_promote(weak: Option<&WpIBinder>) -> Option<OwnedBinder> {
    weak?.promote().map(OwnedBinder::from)
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_Weak_lt(left: Option<&WpIBinder>, right: Option<&WpIBinder>) -> bool {
    left < right
}
