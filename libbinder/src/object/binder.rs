//! Untyped references to objects.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::{self, Arc};
use std::time::Duration;

use softbinder_abi::kernel::FlatObject;

use super::codes::*;
use super::local::{Handler, Local, exception_reply};
use crate::__bindings::Call;
use crate::connection::Proxy;
use crate::error::{CallSite, Printable};
use crate::thread_state::Caller;
use crate::timeout::{Deadline, GRACE};
use crate::{
    BinderFeatures, FromIBinder, Parcel, Remotable, Result, Stability, Status, StatusCode, Strong,
    TokenMark,
};

/// A counted reference to an object in this process or another: AIDL's `IBinder`.
///
/// An object lives while any process holds a reference. References are equal if they lead to the
/// same object (for remote ones: through the same connection).
#[derive(Clone)]
pub struct SpIBinder(pub(crate) Target);

#[derive(Clone)]
pub(crate) enum Target {
    Local(Arc<Local>),
    Remote(Arc<Proxy>),
}

impl SpIBinder {
    /// Makes `service` a local object. It can be sent through any connection.
    pub fn new(service: impl Remotable) -> Self {
        Self::with_features(service, BinderFeatures::default())
    }

    /// As [`new`](Self::new), with options.
    pub fn with_features(service: impl Remotable, features: BinderFeatures) -> Self {
        Self(Target::Local(Arc::new(Local::new(Handler::Rust(Box::new(service)), features))))
    }

    /// Whether calls go through the driver.
    pub fn is_remote(&self) -> bool {
        self.proxy().is_some()
    }

    /// The service that was given to [`new`](Self::new), if the object is local and a `T`.
    pub fn downcast_local<T: Remotable>(&self) -> Option<&T> {
        self.local()?.handler.as_any().downcast_ref()
    }

    /// Treats the object as an `I` without asking it, as Java's `asInterface` does. If it is
    /// something else, each call gives a security exception.
    pub fn as_interface<I: FromIBinder + ?Sized>(&self) -> Strong<I> {
        Strong::from_binder(self.clone())
    }

    /// Asks the object whether it is an `I`. If it is not, gives [`StatusCode::BadType`].
    pub fn into_interface<I: FromIBinder + ?Sized>(self) -> Result<Strong<I>> {
        let found = self.interface_descriptor()?;
        self.with_descriptor(&found)
    }

    /// As [`into_interface`](Self::into_interface), but gives [`StatusCode::TimedOut`] if the
    /// object has not answered by `deadline`.
    pub(crate) fn into_interface_by<I: FromIBinder + ?Sized>(
        self,
        deadline: Deadline,
    ) -> Result<Strong<I>> {
        /// A wrong guess only moves the error to the first call, so this can be short.
        const PATIENCE_IN_HANDLER: Duration = Duration::from_millis(200);

        let Some(proxy) = self.proxy().filter(|proxy| proxy.is_alive()) else {
            return self.into_interface();
        };
        let is_nested = Caller::is_waiting_for_this_thread();
        let patience = if is_nested { PATIENCE_IN_HANDLER } else { deadline.left().max(GRACE) };
        let asked = self.clone();
        match proxy.timed_calls.run(patience, move || asked.interface_descriptor())? {
            Some(found) => self.with_descriptor(&found?),
            // The object's only thread may be waiting for this handler. It would serve this
            // thread's calls, but cannot serve those of the thread that has asked.
            None if is_nested => Ok(self.as_interface()),
            None => {
                let error = deadline.missed_by("the service is there, but its process");
                Err(self.blame(error, name_of(INTERFACE_TRANSACTION)))
            }
        }
    }

    fn with_descriptor<I: FromIBinder + ?Sized>(self, found: &str) -> Result<Strong<I>> {
        if found != I::DESCRIPTOR {
            let message = format!("{self:?} is {found:?}, not {:?}", I::DESCRIPTOR);
            return Err(Status::transaction_failed(StatusCode::BadType, message));
        }
        Ok(Strong::from_binder(self))
    }

    /// Calls the object with the parcel that `write` fills, and returns the reply.
    ///
    /// No interface token is written and no exception is read: see [`Remotable`] for an example.
    /// With [`FLAG_ONEWAY`] the reply is empty.
    pub fn transact(
        &self,
        code: TransactionCode,
        flags: TransactionFlags,
        write: impl FnOnce(&mut Parcel) -> Result<()>,
    ) -> Result<Parcel> {
        let mut data = self.prepare_transact();
        write(&mut data)?;
        self.submit_transact(code, data, flags)
    }

    /// An empty parcel for a call to this object, placed where the driver can read it directly.
    pub fn prepare_transact(&self) -> Parcel {
        self.proxy().map_or_else(Parcel::new, |proxy| proxy.new_parcel())
    }

    /// As [`transact`](Self::transact), with a parcel that is already filled.
    pub fn submit_transact(
        &self,
        code: TransactionCode,
        data: Parcel,
        flags: TransactionFlags,
    ) -> Result<Parcel> {
        self.exchange(code, data, flags).map_err(|error| self.blame(error, name_of(code)))
    }

    /// Makes a call that does nothing, to see whether the object answers.
    pub fn ping_binder(&self) -> Result<()> {
        self.transact(PING_TRANSACTION, 0, |_| Ok(())).map(drop)
    }

    /// False once this process has learnt of the object's death, through a death recipient or the
    /// end of the connection. [`ping_binder`](Self::ping_binder) finds out for sure.
    pub fn is_binder_alive(&self) -> bool {
        self.proxy().is_none_or(|proxy| proxy.is_alive())
    }

    /// Asks the object for the name of its interface.
    pub fn interface_descriptor(&self) -> Result<String> {
        let reply = self.transact(INTERFACE_TRANSACTION, 0, |_| Ok(()))?;
        Ok(reply.read::<Option<_>>()?.unwrap_or_default())
    }

    /// Asks the object for the pid of its process. The object may lie, so trust it with nothing.
    pub fn debug_pid(&self) -> Result<i32> {
        self.transact(DEBUG_PID_TRANSACTION, 0, |_| Ok(()))?.read()
    }

    /// Attaches a second object to a local one, for clients that know to ask. It can be done once.
    pub fn set_extension(&self, extension: &Self) -> Result<()> {
        let fail = |code, why| Status::transaction_failed(code, format!("{self:?} {why}"));
        let local = self.local().ok_or_else(|| fail(StatusCode::InvalidOperation, "is remote"))?;
        let outcome = local.extension.set(extension.clone());
        outcome.map_err(|_| fail(StatusCode::AlreadyExists, "already has an extension"))
    }

    /// Asks the object for its extension.
    pub fn get_extension(&self) -> Result<Option<Self>> {
        self.transact(EXTENSION_TRANSACTION, 0, |_| Ok(()))?.read()
    }

    /// Gives a remote object the name by which errors refer to it. Service lookups do this.
    pub fn set_label(&self, label: &str) {
        if let Some(proxy) = self.proxy() {
            proxy.set_label(label);
        }
    }

    /// Sends `mark` in the calls to this remote object, whichever mark its connection has.
    pub fn set_token_mark(&self, mark: TokenMark) {
        if let Some(proxy) = self.proxy() {
            proxy.set_mark(mark);
        }
    }

    /// What a local object declares, or what a remote one arrived with.
    pub fn stability(&self) -> Stability {
        match &self.0 {
            Target::Local(local) => local.handler.stability(),
            Target::Remote(proxy) => proxy.stability(),
        }
    }

    /// A reference that does not keep the object alive.
    pub fn downgrade(&self) -> WpIBinder {
        WpIBinder(match &self.0 {
            Target::Local(local) => WeakTarget::Local(Arc::downgrade(local)),
            Target::Remote(proxy) => WeakTarget::Remote(Arc::downgrade(proxy)),
        })
    }

    /// As [`submit_transact`](Self::submit_transact), but leaves `data` as it is.
    pub(crate) fn submit_borrowed(
        &self,
        code: TransactionCode,
        data: &Parcel,
        flags: TransactionFlags,
    ) -> Result<Parcel> {
        match self.proxy().filter(|proxy| proxy.takes_untranslated(data)) {
            Some(proxy) => {
                proxy.send(code, data, flags).map_err(|error| self.blame(error, name_of(code)))
            }
            None => self.submit_transact(code, data.clone(), flags),
        }
    }

    /// Makes a call. Its error does not yet say which.
    pub(crate) fn exchange(
        &self,
        code: TransactionCode,
        data: Parcel,
        flags: TransactionFlags,
    ) -> Result<Parcel> {
        let local = match &self.0 {
            Target::Remote(proxy) => return proxy.transact(code, data, flags),
            Target::Local(local) => local,
        };
        data.set_read_position(0)?;
        let mut reply = Parcel::new();
        match local.serve(Call { target: self, code, flags }, &data, &mut reply) {
            Ok(()) if flags & FLAG_ONEWAY != 0 => Ok(Parcel::new()),
            Ok(()) => reply.set_read_position(0).map(|()| reply),
            Err(error) if flags & FLAG_ONEWAY != 0 => Err(error),
            Err(error) => exception_reply(code, &error)
                .map_err(|failure| Status::transaction_failed(failure, error.explanation())),
        }
    }

    /// Adds this object and `method` to the error of a call.
    #[cold]
    pub(crate) fn blame(&self, error: Status, method: Cow<'static, str>) -> Status {
        error.at(CallSite { service: self.proxy().and_then(|proxy| proxy.label()), method })
    }

    pub(crate) fn local(&self) -> Option<&Arc<Local>> {
        match &self.0 {
            Target::Local(local) => Some(local),
            Target::Remote(_) => None,
        }
    }

    pub(crate) fn proxy(&self) -> Option<&Arc<Proxy>> {
        match &self.0 {
            Target::Local(_) => None,
            Target::Remote(proxy) => Some(proxy),
        }
    }

    pub(crate) fn flatten(&self) -> FlatObject {
        match &self.0 {
            Target::Local(local) => local.flatten(),
            Target::Remote(proxy) => proxy.flatten(),
        }
    }

    pub(crate) fn address(&self) -> usize {
        match &self.0 {
            Target::Local(local) => Arc::as_ptr(local).addr(),
            Target::Remote(proxy) => Arc::as_ptr(proxy).addr(),
        }
    }
}

fn name_of(code: TransactionCode) -> Cow<'static, str> {
    match code {
        PING_TRANSACTION => "ping".into(),
        INTERFACE_TRANSACTION => "interface query".into(),
        DUMP_TRANSACTION => "dump".into(),
        SHELL_COMMAND_TRANSACTION => "shell command".into(),
        _ => format!("code {code}").into(),
    }
}

impl AsRef<Self> for SpIBinder {
    fn as_ref(&self) -> &Self {
        self
    }
}

impl fmt::Debug for SpIBinder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Target::Local(local) => {
                write!(f, "Local({} #{})", Printable(local.handler.descriptor()), local.id)
            }
            Target::Remote(proxy) => proxy.fmt(f),
        }
    }
}

/// A reference that does not keep its object alive.
///
/// One to a local object can be promoted while any process holds the object. One to a remote
/// object can be promoted while this process holds it.
#[derive(Clone)]
pub struct WpIBinder(WeakTarget);

#[derive(Clone)]
enum WeakTarget {
    Local(sync::Weak<Local>),
    Remote(sync::Weak<Proxy>),
}

impl WpIBinder {
    /// A strong reference, if one is left.
    pub fn promote(&self) -> Option<SpIBinder> {
        Some(SpIBinder(match &self.0 {
            WeakTarget::Local(local) => Target::Local(local.upgrade()?),
            WeakTarget::Remote(proxy) => Target::Remote(proxy.upgrade()?),
        }))
    }

    fn address(&self) -> usize {
        match &self.0 {
            WeakTarget::Local(local) => local.as_ptr().addr(),
            WeakTarget::Remote(proxy) => proxy.as_ptr().addr(),
        }
    }
}

impl fmt::Debug for WpIBinder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "WpIBinder({:#x})", self.address())
    }
}

macro_rules! identified_by_address {
    ($($name:ident),*) => {$(
        impl PartialEq for $name {
            fn eq(&self, other: &Self) -> bool {
                self.address() == other.address()
            }
        }

        impl Eq for $name {}

        impl PartialOrd for $name {
            fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
                Some(self.cmp(other))
            }
        }

        impl Ord for $name {
            fn cmp(&self, other: &Self) -> Ordering {
                self.address().cmp(&other.address())
            }
        }

        impl Hash for $name {
            fn hash<H: Hasher>(&self, state: &mut H) {
                self.address().hash(state);
            }
        }
    )*};
}

identified_by_address!(SpIBinder, WpIBinder);
