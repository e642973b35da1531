//! `AServiceManager`: services by name.

use std::cell::Cell;
use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use softbinder::__bindings::OwnedBinder;
use softbinder::__bindings::process::{connection, expect_thread_pool_for};
use softbinder::__services::DUMP_FLAG_PRIORITY_DEFAULT;
use softbinder::{Connection, ExceptionCode, Result, ServiceWatch, SpIBinder};

use crate::binder::AIBinder;
use crate::boundary::{Cookie, Text, c_string, demand, lock, or_warn, warn};
use crate::sanitizer::in_order;
use crate::status::{RawException, known_exception};

/// C's `AServiceManager_AddServiceFlag`.
#[derive(Clone, Copy, Default)]
#[repr(transparent)]
pub struct AddFlags(u32);

impl AddFlags {
    pub fn allow_isolated(self) -> bool {
        self.0 & 1 != 0
    }

    /// The four priorities and `PROTO`. The servicemanager has each one bit lower.
    pub fn dump_flags(self) -> i32 {
        match self.0 >> 1 & 0b1_1111 {
            0 => DUMP_FLAG_PRIORITY_DEFAULT,
            flags => flags as i32,
        }
    }
}

type OnName = extern "C" fn(Text, Cookie);
type OnRegister = extern "C" fn(Text, OwnedBinder, Cookie);

/// Asks the servicemanager about `name`. A failure is logged.
fn ask<T>(name: Option<Text>, question: impl FnOnce(&Connection, &str) -> Result<T>) -> Option<T> {
    let name = name?.to_str();
    or_warn(connection().and_then(|connection| in_order(|| question(connection, &name))))
}

#[unsafe(no_mangle)]
extern "C" fn AServiceManager_addService(
    binder: Option<AIBinder>,
    name: Option<Text>,
) -> RawException {
    AServiceManager_addServiceWithFlags(binder, name, AddFlags::default())
}

#[unsafe(no_mangle)]
extern "C" fn AServiceManager_addServiceWithFlags(
    binder: Option<AIBinder>,
    name: Option<Text>,
    flags: AddFlags,
) -> RawException {
    let (Some(binder), Some(name)) = (binder, name) else {
        return ExceptionCode::IllegalArgument.to_raw();
    };
    let name = name.to_str();
    let added = connection().and_then(Connection::service_manager).and_then(|manager| {
        in_order(|| {
            manager.addService(&name, &binder.get(), flags.allow_isolated(), flags.dump_flags())
        })
    });
    let Err(error) = added.map(|()| expect_thread_pool_for(&name)) else { return 0 };
    warn(format_args!("cannot add the service {name:?}: {error}"));
    known_exception(error.exception_code()).to_raw()
}

#[unsafe(no_mangle)]
extern "C" fn AServiceManager_checkService(name: Option<Text>) -> Option<OwnedBinder> {
    ask(name, Connection::check_service)?.map(OwnedBinder::from)
}

#[unsafe(no_mangle)]
extern "C" fn AServiceManager_getService(name: Option<Text>) -> Option<OwnedBinder> {
    ask(name, Connection::get_service)?.map(OwnedBinder::from)
}

#[unsafe(no_mangle)]
extern "C" fn AServiceManager_waitForService(name: Option<Text>) -> Option<OwnedBinder> {
    ask(name, Connection::wait_for_service).map(OwnedBinder::from)
}

#[unsafe(no_mangle)]
extern "C" fn AServiceManager_isDeclared(name: Option<Text>) -> bool {
    ask(name, Connection::is_declared) == Some(true)
}

#[unsafe(no_mangle)]
extern "C" fn AServiceManager_forEachDeclaredInstance(
    interface: Option<Text>,
    context: Cookie,
    callback: Option<OnName>,
) {
    let (interface, callback) =
        demand(interface.zip(callback), "AServiceManager_forEachDeclaredInstance");
    for instance in ask(Some(interface), Connection::get_declared_instances).unwrap_or_default() {
        callback(Text::new(&c_string(&instance)), context);
    }
}

fn apex_of(name: Option<Text>) -> Option<String> {
    ask(name, |connection, name| connection.service_manager()?.updatableViaApex(name))?
}

#[unsafe(no_mangle)]
extern "C" fn AServiceManager_isUpdatableViaApex(name: Option<Text>) -> bool {
    apex_of(name).is_some()
}

#[unsafe(no_mangle)]
extern "C" fn AServiceManager_getUpdatableApexName(
    name: Option<Text>,
    context: Cookie,
    callback: Option<OnName>,
) {
    let (name, callback) = demand(name.zip(callback), "AServiceManager_getUpdatableApexName");
    if let Some(apex) = apex_of(Some(name)) {
        callback(Text::new(&c_string(&apex)), context);
    }
}

/// Android's own library gives null as well when it is built for Linux.
#[unsafe(no_mangle)]
extern "C" fn AServiceManager_openDeclaredPassthroughHal(
    interface: Option<Text>,
    instance: Option<Text>,
    _dlopen_flags: c_int,
) -> Cookie {
    let function = "AServiceManager_openDeclaredPassthroughHal";
    let (interface, instance) = demand(interface.zip(instance), function);
    let library = format!("{}.{}.so", interface.to_str(), instance.to_str());
    warn(format_args!("{function} needs Android's linker; open {library:?} with dlopen instead"));
    Cookie::NULL
}

/// C's `AServiceManager_NotificationRegistration`.
pub struct Registration {
    gate: Arc<Gate>,
    _watch: ServiceWatch,
}

/// Keeps reports from a cookie that C frees as soon as it has deleted the registration.
#[derive(Default)]
struct Gate {
    is_closed: AtomicBool,
    reporting: Mutex<()>,
}

thread_local! {
    /// The gate whose report this thread is making, and so must not wait for.
    static INSIDE: Cell<*const Gate> = const { Cell::new(std::ptr::null()) };
}

impl Gate {
    fn pass(&self, report: impl FnOnce()) {
        let _reporting = lock(&self.reporting);
        if !self.is_closed.load(Ordering::SeqCst) {
            let outer = INSIDE.replace(self);
            in_order(report);
            INSIDE.set(outer);
        }
    }

    fn close(&self) {
        self.is_closed.store(true, Ordering::SeqCst);
        if !std::ptr::eq(INSIDE.get(), self) {
            drop(lock(&self.reporting));
        }
    }
}

#[unsafe(no_mangle)]
extern "C" fn AServiceManager_registerForServiceNotifications(
    name: Option<Text>,
    on_register: Option<OnRegister>,
    cookie: Cookie,
) -> Option<Box<Registration>> {
    let (name, on_register) =
        demand(name.zip(on_register), "AServiceManager_registerForServiceNotifications");
    let gate = Arc::new(Gate::default());
    let (own_gate, own_name) = (Arc::clone(&gate), name.as_c_str().to_owned());
    let report = move |service: SpIBinder| {
        own_gate.pass(|| on_register(Text::new(&own_name), OwnedBinder::from(service), cookie));
    };
    let watch =
        ask(Some(name), |connection, name| connection.register_for_notifications(name, report))?;
    Some(Box::new(Registration { gate, _watch: watch }))
}

#[unsafe(no_mangle)]
extern "C" fn AServiceManager_NotificationRegistration_delete(
    registration: Option<Box<Registration>>,
) {
    let registration = demand(registration, "AServiceManager_NotificationRegistration_delete");
    in_order(|| registration.gate.close());
}
