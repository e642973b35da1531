//! The driver's references to remote objects, and the notices that are requested for them.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, Weak};

use softbinder_abi::kernel::bc::*;
use softbinder_abi::kernel::{Errno, HandleCookie};

use super::freezing::{FreezeCallback, FreezeWatch};
use super::port::Port;
use super::{Proxy, failure};
use crate::{Result, Status, StatusCode, contain_panic, lock};

/// The handles that a connection holds.
///
/// Commands that end a handle are written under the lock, so that they reach the driver before any
/// about the number's next use.
#[derive(Default)]
pub(super) struct Handles(Mutex<Table>);

#[derive(Default)]
struct Table {
    references: BTreeMap<u32, Reference>,
    notices_requested: u32,
}

/// One strong and one weak reference in the driver.
struct Reference {
    /// If the handle arrives again while this proxy is being dropped, a new one takes its place.
    proxy: Weak<Proxy>,
    death_cookie: Option<u64>,
    freezing: Option<FreezeWatch>,
    is_dead: bool,
}

impl Table {
    /// The handle below a serial number, which tells a late notice for the number's earlier use.
    fn new_cookie(&mut self, handle: u32) -> u64 {
        self.notices_requested = self.notices_requested.wrapping_add(1);
        u64::from(self.notices_requested) << 32 | u64::from(handle)
    }

    fn release(&mut self, handle: u32, port: &mut Port) {
        let Some(reference) = self.references.remove(&handle) else { return };
        if let Some(cookie) = reference.death_cookie {
            port.queue(BC_CLEAR_DEATH_NOTIFICATION, &HandleCookie { handle, cookie });
        }
        if let Some(cookie) = reference.freezing.map(|watch| watch.cookie()) {
            port.queue(BC_CLEAR_FREEZE_NOTIFICATION, &HandleCookie { handle, cookie });
        }
        port.queue(BC_RELEASE, &handle);
        port.queue(BC_DECREFS, &handle);
        // It fails only if the driver is gone, and the reference with it.
        let _ = port.flush_urgent();
    }
}

impl Handles {
    /// The proxy of a handle that has arrived. `make` is told whether its death is known.
    pub fn proxy_for(
        &self,
        handle: u32,
        port: &mut Port,
        make: impl FnOnce(bool) -> Proxy,
    ) -> Arc<Proxy> {
        let mut table = lock(&self.0);
        let reference = table.references.entry(handle).or_insert_with(|| {
            port.queue(BC_INCREFS, &handle);
            port.queue(BC_ACQUIRE, &handle);
            Reference { proxy: Weak::new(), death_cookie: None, freezing: None, is_dead: false }
        });
        reference.proxy.upgrade().unwrap_or_else(|| {
            let proxy = Arc::new(make(reference.is_dead));
            reference.proxy = Arc::downgrade(&proxy);
            proxy
        })
    }

    /// The handle's proxy, unless it is dead. That one stays dead, but frees its number.
    pub fn live_proxy(&self, handle: u32, port: &mut Port) -> Option<Arc<Proxy>> {
        let mut table = lock(&self.0);
        let reference = table.references.get(&handle)?;
        if !reference.is_dead {
            return reference.proxy.upgrade();
        }
        table.release(handle, port);
        None
    }

    /// Runs `link` where no death can come between. Gives the cookie to ask the driver with, if
    /// nobody has asked yet.
    pub fn watch_death(
        &self,
        handle: u32,
        link: impl FnOnce() -> Result<()>,
    ) -> Result<Option<u64>> {
        let mut table = lock(&self.0);
        link()?;
        let cookie = table.new_cookie(handle);
        let unwatched = table.references.get_mut(&handle).filter(|it| it.death_cookie.is_none());
        Ok(unwatched.map(|reference| *reference.death_cookie.insert(cookie)))
    }

    /// As [`FreezeWatch::add`], and asks the driver for notices if nobody has yet.
    pub fn watch_freezing(
        &self,
        handle: u32,
        port: &mut Port,
        callback: &Arc<FreezeCallback>,
        told: Option<bool>,
    ) -> Result<Option<bool>> {
        let mut table = lock(&self.0);
        let cookie = table.new_cookie(handle);
        let watch = match &mut table.references.get_mut(&handle).ok_or_else(failure::dead)?.freezing
        {
            Some(watch) => watch,
            unset => unset.insert(request_freeze_notices(port, handle, cookie)?),
        };
        Ok(watch.add(callback, told))
    }

    pub fn announce_death(&self, cookie: u64) {
        let mut table = lock(&self.0);
        let reference = table.references.get_mut(&(cookie as u32));
        let reference = reference.filter(|reference| reference.death_cookie == Some(cookie));
        let proxy = reference.and_then(Reference::mark_dead);
        drop(table);
        if let Some(proxy) = proxy {
            proxy.recipients.announce_death();
        }
    }

    pub fn announce_freeze(&self, cookie: u64, is_frozen: bool) {
        let mut table = lock(&self.0);
        let watch = table.references.get_mut(&(cookie as u32)).and_then(|it| it.freezing.as_mut());
        let callbacks = watch.filter(|it| it.cookie() == cookie).map(|it| it.note(is_frozen));
        drop(table);
        for callback in callbacks.iter().flatten().filter_map(Weak::upgrade) {
            contain_panic(move || callback(is_frozen));
        }
    }

    /// An object that a death recipient is linked to.
    pub fn any_linked(&self) -> Option<Arc<Proxy>> {
        let table = lock(&self.0);
        let watched = table.references.values().filter(|it| it.death_cookie.is_some());
        let proxies: Vec<_> = watched.filter_map(|it| it.proxy.upgrade()).collect();
        // Dropping a proxy takes the lock.
        drop(table);
        proxies.into_iter().find(|proxy| proxy.recipients.any())
    }

    /// Ends the handle of a proxy that is being dropped, unless another has taken its place.
    pub fn release_for(&self, proxy: &Proxy, handle: u32, port: &mut Port) {
        let mut table = lock(&self.0);
        if table.references.get(&handle).is_some_and(|it| std::ptr::eq(it.proxy.as_ptr(), proxy)) {
            table.release(handle, port);
        }
    }

    /// Ends a handle whose proxy is gone, unless it has arrived again since.
    pub fn release_if_unused(&self, handle: u32, port: &mut Port) {
        let mut table = lock(&self.0);
        if table.references.get(&handle).is_some_and(|it| it.proxy.strong_count() == 0) {
            table.release(handle, port);
        }
    }

    pub fn announce_all_dead(&self) {
        let proxies: Vec<_> =
            lock(&self.0).references.values_mut().filter_map(Reference::mark_dead).collect();
        proxies.iter().for_each(|proxy| proxy.recipients.announce_death());
    }
}

impl Reference {
    fn mark_dead(&mut self) -> Option<Arc<Proxy>> {
        self.is_dead = true;
        self.proxy.upgrade().inspect(|proxy| proxy.mark_dead())
    }
}

fn request_freeze_notices(port: &mut Port, handle: u32, cookie: u64) -> Result<FreezeWatch> {
    port.queue(BC_REQUEST_FREEZE_NOTIFICATION, &HandleCookie { handle, cookie });
    match port.flush_urgent() {
        Ok(()) => Ok(FreezeWatch::new(cookie)),
        Err(Errno::INVAL) => Err(Status::transaction_failed(
            StatusCode::InvalidOperation,
            "this kernel's driver does not tell of freezing; that of Linux 6.12 does",
        )),
        Err(errno) => Err(failure::of_ioctl(errno)),
    }
}
