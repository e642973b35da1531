//! Remote objects.

use std::fmt;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicU8, Ordering};
use std::sync::{Arc, Mutex};

use softbinder_abi::kernel::bc::BC_REQUEST_DEATH_NOTIFICATION;
use softbinder_abi::kernel::object::BINDER_TYPE_HANDLE;
use softbinder_abi::kernel::{FlatObject, HandleCookie, TransactionFlags};

use super::freezing::FreezeCallback;
use super::shortage::Leftover;
use super::thread::Thread;
use super::{Connection, failure};
use crate::__bindings::Attachments;
use crate::object::{ANY_PRIORITY, Recipients};
use crate::timeout::TimedCalls;
use crate::{
    DeathRecipient, PING_TRANSACTION, Parcel, Result, Stability, Status, StatusCode, TokenMark,
    lock,
};

const CONTEXT_MANAGER: u32 = 0;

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
    /// The caller must [`flush_urgent`](super::port::Port::flush_urgent) before the proxy leaves its hands.
    pub(super) fn for_handle(connection: &Connection, thread: &Thread, handle: u32) -> Arc<Self> {
        connection.0.handles.proxy_for(handle, &mut thread.port(), |is_dead| Self {
            connection: connection.clone(),
            handle,
            is_dead: AtomicBool::new(is_dead),
            stability_level: AtomicU8::default(),
            mark: AtomicI32::default(),
            label: Mutex::default(),
            attachments: Attachments::default(),
            recipients: Recipients::new(),
            timed_calls: TimedCalls::default(),
        })
    }

    pub(super) fn context_object(connection: &Connection) -> Result<Arc<Self>> {
        let thread = connection.thread()?;
        let known = connection.0.handles.live_proxy(CONTEXT_MANAGER, &mut thread.port());
        if let Some(proxy) = known {
            return Ok(proxy);
        }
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
        let link = || self.check_alive().and_then(|()| self.recipients.link(recipient));
        let Some(cookie) = self.connection.0.handles.watch_death(self.handle, link)? else {
            return Ok(());
        };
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

    /// Adds `callback`, after telling it the state if that is known.
    pub fn watch_freezing(&self, callback: &Arc<FreezeCallback>) -> Result<()> {
        let (thread, handles, mut told) =
            (self.connection.thread()?, &self.connection.0.handles, None);
        loop {
            self.check_alive()?;
            told = handles.watch_freezing(self.handle, &mut thread.port(), callback, told)?;
            let Some(is_frozen) = told else { return Ok(()) };
            callback(is_frozen);
        }
    }

    pub(super) fn mark_dead(&self) {
        self.is_dead.store(true, Ordering::SeqCst);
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

impl Drop for Proxy {
    fn drop(&mut self) {
        let Ok(thread) = self.connection.thread() else {
            return self.connection.release_later(Leftover::Handle(self.handle));
        };
        self.connection.0.handles.release_for(self, self.handle, &mut thread.port());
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
