//! The part of `AServiceManager` for services that leave when nobody uses them.

use std::sync::{Mutex, OnceLock};

use softbinder::__bindings::process::{connection, expect_thread_pool_for};
use softbinder::{LazyServiceGuard, LazyServices, Result, StatusCode};

use crate::binder::AIBinder;
use crate::boundary::{
    Cookie, RawStatus, Text, demand, lock, or_warn, refuse, required, status_of,
};
use crate::manager::AddFlags;
use crate::sanitizer::{self, in_order};

fn group() -> Result<&'static LazyServices> {
    static GROUP: OnceLock<LazyServices> = OnceLock::new();
    if let Some(group) = GROUP.get() {
        return Ok(group);
    }
    // Of the groups that threads make at once, one is kept.
    let group = LazyServices::new(connection()?, || std::process::exit(0))?;
    Ok(GROUP.get_or_init(|| group))
}

#[unsafe(no_mangle)]
extern "C" fn AServiceManager_registerLazyService(
    binder: Option<AIBinder>,
    name: Option<Text>,
) -> RawStatus {
    AServiceManager_registerLazyServiceWithFlags(binder, name, AddFlags::default())
}

#[unsafe(no_mangle)]
extern "C" fn AServiceManager_registerLazyServiceWithFlags(
    binder: Option<AIBinder>,
    name: Option<Text>,
    flags: AddFlags,
) -> RawStatus {
    sanitizer::publish();
    status_of(|| {
        let (binder, name) = (required(binder)?.get(), required(name)?.to_str());
        let added =
            group()?.register_with(&name, &binder, flags.allow_isolated(), flags.dump_flags());
        added.map_err(|error| {
            let why = format!("cannot add the lazy service {name:?}: {error}");
            refuse(StatusCode::UnknownError, why)
        })?;
        expect_thread_pool_for(&name);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn AServiceManager_forceLazyServicesPersist(persist: bool) {
    static GUARD: Mutex<Option<LazyServiceGuard>> = Mutex::new(None);
    let guard = if persist { or_warn(group()).map(LazyServices::persist) } else { None };
    // Dropped outside the lock, because that may run C's callback.
    let _previous = std::mem::replace(&mut *lock(&GUARD), guard);
}

#[unsafe(no_mangle)]
extern "C" fn AServiceManager_setActiveServicesCallback(
    callback: Option<extern "C" fn(bool, Cookie) -> bool>,
    context: Cookie,
) {
    let callback = demand(callback, "AServiceManager_setActiveServicesCallback");
    sanitizer::publish();
    if let Some(group) = or_warn(group()) {
        group.set_active_services_callback(move |has_clients| {
            in_order(|| callback(has_clients, context))
        });
    }
}

#[unsafe(no_mangle)]
extern "C" fn AServiceManager_tryUnregister() -> bool {
    or_warn(group()).is_some_and(LazyServices::try_unregister)
}

#[unsafe(no_mangle)]
extern "C" fn AServiceManager_reRegister() {
    or_warn(group().and_then(LazyServices::re_register));
}
