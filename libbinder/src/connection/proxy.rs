//! Remote objects, and the driver's references behind them.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicU8, Ordering};
use std::sync::{Arc, Mutex, Weak};

use softbinder_abi::kernel::bc::*;
use softbinder_abi::kernel::object::BINDER_TYPE_HANDLE;
use softbinder_abi::kernel::{Errno, FlatObject, HandleCookie, TransactionFlags};

use super::freezing::{FreezeCallback, FreezeWatch};
use super::port::Port;
use super::shortage::Leftover;
use super::thread::Thread;
use super::{Connection, failure};
use crate::__bindings::Attachments;
use crate::object::{ANY_PRIORITY, Recipients};
use crate::timeout::TimedCalls;
use crate::{
    DeathRecipient, PING_TRANSACTION, Parcel, Result, Stability, Status, StatusCode, TokenMark,
    contain_panic, lock,
};

const CONTEXT_MANAGER: u32 = 0;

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
        self.proxy.upgrade().inspect(|proxy| proxy.is_dead.store(true, Ordering::SeqCst))
    }
}

/// A remote object. A connection has one for each handle, which it holds until the proxy is dropped.
pub(crate) struct Proxy {
    connection: Connection,
    handle: u32,
    is_dead: AtomicBool,
    stability_level: AtomicU8,
    /// The word of a [`TokenMark`] that takes the place of the connection's, or zero.
    mark: AtomicI32,
    label: Mutex<Option<Arc<str>>>,
    pub attachments: Attachments,
    pub recipients: Recipients,
    pub timed_calls: TimedCalls,
}

impl Proxy {
    /// The caller must [`flush_urgent`](Port::flush_urgent) before the proxy leaves its hands.
    pub(super) fn for_handle(connection: &Connection, thread: &Thread, handle: u32) -> Arc<Self> {
        let mut table = lock(&connection.0.handles.0);
        let reference = table.references.entry(handle).or_insert_with(|| {
            let mut port = thread.port();
            port.queue(BC_INCREFS, &handle);
            port.queue(BC_ACQUIRE, &handle);
            Reference { proxy: Weak::new(), death_cookie: None, freezing: None, is_dead: false }
        });
        reference.proxy.upgrade().unwrap_or_else(|| {
            let proxy = Arc::new(Self {
                connection: connection.clone(),
                handle,
                is_dead: AtomicBool::new(reference.is_dead),
                stability_level: AtomicU8::default(),
                mark: AtomicI32::default(),
                label: Mutex::default(),
                attachments: Attachments::default(),
                recipients: Recipients::new(),
                timed_calls: TimedCalls::default(),
            });
            reference.proxy = Arc::downgrade(&proxy);
            proxy
        })
    }

    pub(super) fn context_object(connection: &Connection) -> Result<Arc<Self>> {
        let thread = connection.thread()?;
        let mut table = lock(&connection.0.handles.0);
        let known = table.references.get(&CONTEXT_MANAGER);
        match known.map(|reference| (reference.is_dead, reference.proxy.clone())) {
            // The number must be free for a successor. The old proxy stays dead.
            Some((true, _)) => table.release(CONTEXT_MANAGER, &mut thread.port()),
            Some((false, proxy)) if let Some(proxy) = proxy.upgrade() => return Ok(proxy),
            _ => {}
        }
        drop(table);

        // The driver ignores a reference to a manager that is not there, so make sure of one.
        let flags = TransactionFlags::empty();
        thread.call(connection, CONTEXT_MANAGER, PING_TRANSACTION, &Parcel::new(), flags)?;
        let proxy = Self::for_handle(connection, &thread, CONTEXT_MANAGER);
        let flushed = thread.port().flush_urgent();
        flushed.map(|()| proxy).map_err(failure::of_ioctl)
    }

    pub fn connection(&self) -> &Connection {
        &self.connection
    }

    /// The handle, which means nothing in any connection but its own.
    pub(super) fn handle_in(&self, connection: &Connection) -> Result<u32> {
        if self.connection != *connection {
            let message = format!("{self:?} belongs to another connection");
            return Err(Status::transaction_failed(StatusCode::InvalidOperation, message));
        }
        Ok(self.handle)
    }

    #[inline]
    pub fn new_parcel(&self) -> Parcel {
        self.connection.thread().map(|thread| thread.new_parcel()).unwrap_or_default()
    }

    pub fn transact(&self, code: u32, mut data: Parcel, flags: u32) -> Result<Parcel> {
        data.translate_token(self.mark());
        data.translate_binders(self.connection.dialect());
        self.send(code, &data, flags)
    }

    /// Whether [`transact`](Self::transact) is sure to change nothing in `data`.
    pub fn takes_untranslated(&self, data: &Parcel) -> bool {
        self.mark() == TokenMark::System && !data.has_object_records()
    }

    #[inline]
    pub fn send(&self, code: u32, data: &Parcel, flags: u32) -> Result<Parcel> {
        self.check_alive()?;
        let flags = TransactionFlags::from_bits_retain(flags);
        self.connection.thread()?.call(&self.connection, self.handle, code, data, flags)
    }

    #[inline]
    fn mark(&self) -> TokenMark {
        let own = TokenMark::from_word(self.mark.load(Ordering::Relaxed));
        own.or(self.connection.dialect().mark).unwrap_or_default()
    }

    pub fn is_alive(&self) -> bool {
        self.check_alive().is_ok()
    }

    #[inline]
    fn check_alive(&self) -> Result<()> {
        self.connection.check_connected()?;
        if self.is_dead.load(Ordering::SeqCst) { Err(failure::dead()) } else { Ok(()) }
    }

    /// Links `recipient`, and has the driver report this object's death if it is not yet to.
    pub fn link_to_death(&self, recipient: &DeathRecipient) -> Result<()> {
        let thread = self.connection.thread()?;
        // The link comes first, because the notice of a peer that is already dead comes at once.
        let Some(cookie) = self.add_recipient(recipient)? else { return Ok(()) };
        let mut port = thread.port();
        port.queue(BC_REQUEST_DEATH_NOTIFICATION, &HandleCookie { handle: self.handle, cookie });
        match port.flush_urgent() {
            // If the link cannot be undone, the daemon's end has made the recipient run.
            Err(errno) if self.recipients.unlink(recipient).is_ok() => {
                Err(failure::of_ioctl(errno))
            }
            _ => Ok(()),
        }
    }

    /// Gives the cookie to ask the driver with, if this is the first link.
    fn add_recipient(&self, recipient: &DeathRecipient) -> Result<Option<u64>> {
        let table = &mut *lock(&self.connection.0.handles.0);
        self.check_alive()?;
        self.recipients.link(recipient)?;
        let cookie = table.new_cookie(self.handle);
        let reference = table.references.get_mut(&self.handle);
        let unwatched = reference.filter(|reference| reference.death_cookie.is_none());
        Ok(unwatched.map(|reference| *reference.death_cookie.insert(cookie)))
    }

    /// Adds `callback`, and has the driver report on freezing if it is not yet to.
    pub fn watch_freezing(&self, callback: &Arc<FreezeCallback>) -> Result<()> {
        let (thread, handle, mut told) = (self.connection.thread()?, self.handle, None);
        loop {
            let mut table = lock(&self.connection.0.handles.0);
            self.check_alive()?;
            let cookie = table.new_cookie(handle);
            let reference = table.references.get_mut(&handle).ok_or_else(failure::dead)?;
            let watch = match &mut reference.freezing {
                Some(watch) => watch,
                unset => unset.insert(request_freeze_notices(&mut thread.port(), handle, cookie)?),
            };
            let Err(is_frozen) = watch.add(callback, told) else { return Ok(()) };
            drop(table);
            callback(is_frozen);
            told = Some(is_frozen);
        }
    }

    pub fn flatten(&self) -> FlatObject {
        let binder = self.handle.into();
        FlatObject { kind: BINDER_TYPE_HANDLE, flags: ANY_PRIORITY, binder, cookie: 0 }
    }

    pub fn stability(&self) -> Stability {
        Stability::from_level(self.stability_level.load(Ordering::Relaxed))
    }

    pub fn note_stability(&self, level: u8) {
        self.stability_level.store(level, Ordering::Relaxed);
    }

    pub fn set_mark(&self, mark: TokenMark) {
        self.mark.store(mark.word(), Ordering::Relaxed);
    }

    /// Uses `mark` from now on, unless one was chosen for this object or its connection.
    pub fn suggest_mark(&self, mark: TokenMark) {
        if self.connection.dialect().mark.is_none() {
            _ = self.mark.compare_exchange(0, mark.word(), Ordering::Relaxed, Ordering::Relaxed);
        }
    }

    pub fn label(&self) -> Option<Arc<str>> {
        lock(&self.label).clone()
    }

    pub fn set_label(&self, label: &str) {
        *lock(&self.label) = Some(label.into());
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

impl Drop for Proxy {
    fn drop(&mut self) {
        let Ok(thread) = self.connection.thread() else {
            return self.connection.release_later(Leftover::Handle(self.handle));
        };
        let mut table = lock(&self.connection.0.handles.0);
        let reference = table.references.get(&self.handle);
        if reference.is_some_and(|reference| std::ptr::eq(reference.proxy.as_ptr(), self)) {
            table.release(self.handle, &mut thread.port());
        }
    }
}

impl fmt::Debug for Proxy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.label() {
            Some(label) => write!(f, "Remote({label:?}, handle {})", self.handle),
            None => write!(f, "Remote(handle {})", self.handle),
        }
    }
}
