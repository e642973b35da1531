//! AOSP's free functions, which use [`Connection::global`].

use std::sync::{Mutex, OnceLock};

use super::lookup::GET_TIMEOUT;
use super::{LazyServiceGuard, LazyServices};
use crate::timeout::Deadline;
use crate::{Connection, FromIBinder, Result, SpIBinder, Strong, lock};

macro_rules! on_global_connection {
    ($(fn $name:ident$(<$interface:ident>)?($($argument:ident: $type:ty),*) -> $result:ty;)*) => {$(
        #[doc = concat!("[`Connection::", stringify!($name), "`] on [`Connection::global`].")]
        pub fn $name$(<$interface: FromIBinder + ?Sized>)?($($argument: $type),*) -> Result<$result> {
            Connection::global()?.$name($($argument),*)
        }
    )*};
}

on_global_connection! {
    fn add_service(name: &str, service: impl AsRef<SpIBinder>) -> ();
    fn check_service(name: &str) -> Option<SpIBinder>;
    fn wait_for_service(name: &str) -> SpIBinder;
    fn check_interface<I>(name: &str) -> Strong<I>;
    fn wait_for_interface<I>(name: &str) -> Strong<I>;
    fn list_services() -> Vec<String>;
    fn is_declared(name: &str) -> bool;
    fn get_declared_instances(interface: &str) -> Vec<String>;
}

/// [`Connection::get_service`] on [`Connection::global`].
pub fn get_service(name: &str) -> Result<Option<SpIBinder>> {
    let deadline = Deadline::after(GET_TIMEOUT);
    Ok(Connection::global_by(deadline)?.await_service_by(name, deadline)?.ok())
}

/// [`Connection::get_interface`] on [`Connection::global`].
pub fn get_interface<I: FromIBinder + ?Sized>(name: &str) -> Result<Strong<I>> {
    let deadline = Deadline::after(GET_TIMEOUT);
    Connection::global_by(deadline)?.get_interface_by(name, deadline)
}

/// Adds a service on [`Connection::global`], and exits the process with status 0 once none of the
/// services added this way has a client. See [`LazyServices`].
pub fn register_lazy_service(name: &str, service: impl AsRef<SpIBinder>) -> Result<()> {
    lazy_services()?.register(name, service)
}

/// Keeps the services of [`register_lazy_service`] registered without clients, or stops doing so.
pub fn force_lazy_services_persist(persist: bool) {
    static GUARD: Mutex<Option<LazyServiceGuard>> = Mutex::new(None);
    let guard = persist.then(LazyServiceGuard::new);
    *lock(&GUARD) = guard;
}

pub(super) fn lazy_services() -> Result<&'static LazyServices> {
    static GROUP: OnceLock<LazyServices> = OnceLock::new();
    if let Some(group) = GROUP.get() {
        return Ok(group);
    }
    let group = LazyServices::new(Connection::global()?, || std::process::exit(0))?;
    Ok(GROUP.get_or_init(|| group))
}
