//! `binder_ibinder_jni.h` and `binder_parcel_jni.h`: Java's objects for an app's C++.

use std::ptr::NonNull;

use softbinder::__bindings::OwnedBinder;

use super::env::{Env, Object};
use super::throw::run;
use super::vm::Vm;
use crate::binder::AIBinder;
use crate::parcel::AParcel;

#[unsafe(no_mangle)]
extern "C" fn AIBinder_fromJavaBinder(
    env: Option<Env>,
    binder: Option<Object>,
) -> Option<OwnedBinder> {
    let binder = binder?;
    run(env?, |env| Vm::of(env)?.to_binder(env, binder))
}

#[unsafe(no_mangle)]
extern "C" fn AIBinder_toJavaBinder<'a>(
    env: Option<Env<'a>>,
    binder: Option<AIBinder>,
) -> Option<Object<'a>> {
    let binder = binder?.get().clone();
    run(env?, |env| Vm::of(env)?.to_java(env, binder))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn AParcel_fromJavaParcel(
    env: Option<Env>,
    parcel: Option<Object>,
) -> Option<Box<AParcel<'static>>> {
    let parcel = parcel?;
    let parcel = run(env?, |env| Vm::of(env)?.to_parcel(env, parcel))?;
    // SAFETY: the header has C keep the Java object, and leave it alone, while it uses the result.
    Some(Box::new(unsafe { AParcel::lent(NonNull::new(&raw mut (*parcel.as_ptr()).contents)?) }))
}
