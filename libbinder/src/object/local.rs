//! Objects that live in this process, and how a transaction reaches them.

use std::any::Any;
use std::io::{BufWriter, Write};
use std::panic::{self, AssertUnwindSafe};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};

use softbinder_abi::kernel::object::BINDER_TYPE_BINDER;
use softbinder_abi::kernel::{FlatObject, ObjectFlags};

use super::codes::*;
use crate::__bindings::{Attachments, Call, CursorParcel, ForeignObject, SYSPROPS_TRANSACTION};
use crate::{Interface, Parcel, Result, SpIBinder, Status, StatusCode, shell};

/// A local object that reads and writes its own parcels: the way to serve without AIDL.
///
/// ```
/// use softbinder::*;
///
/// struct Doubler;
///
/// impl Interface for Doubler {}
///
/// impl Remotable for Doubler {
///     fn descriptor(&self) -> &str {
///         "example.IDoubler"
///     }
///
///     fn on_transact(&self, code: u32, data: &Parcel, reply: &mut Parcel) -> Result<()> {
///         data.enforce_interface(self.descriptor())?;
///         match code {
///             FIRST_CALL_TRANSACTION => {
///                 let number: i32 = data.read()?;
///                 reply.write_no_exception()?;
///                 reply.write(&number.saturating_mul(2))
///             }
///             _ => Err(StatusCode::UnknownTransaction.into()),
///         }
///     }
/// }
///
/// let doubler = SpIBinder::new(Doubler);
/// let reply = doubler.transact(FIRST_CALL_TRANSACTION, 0, |data| {
///     data.write_interface_token("example.IDoubler")?;
///     data.write(&21)
/// })?;
/// reply.read_exception()?;
/// assert_eq!(reply.read::<i32>()?, 42);
/// # Ok::<(), Status>(())
/// ```
pub trait Remotable: Interface + Any {
    /// The name of the object's interface.
    fn descriptor(&self) -> &str;

    /// Serves a call. The library answers ping, dump and the other standard codes itself.
    ///
    /// An error discards what was written to `reply`. An exception takes its place, for the
    /// caller's [`Parcel::read_exception`]; any other error, or a panic, fails the transaction.
    fn on_transact(&self, code: TransactionCode, data: &Parcel, reply: &mut Parcel) -> Result<()>;

    /// How far the interface is promised not to change.
    fn stability(&self) -> Stability {
        Stability::Local
    }
}

/// How far an interface or parcelable is promised not to change.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Stability {
    /// Only among the programs of Android's vendor image.
    Vendor = -2,
    /// Only among the programs of Android's system image.
    System = -1,
    /// Only among programs that are built together. An object is sent as `System`, or as `Vendor`
    /// by a connection with [that mark](crate::TokenMark::Vendor).
    #[default]
    Local = 0,
    /// Between Android's system and vendor images: `@VintfStability`.
    Vintf = 1,
}

impl Stability {
    /// What the word that follows a binder in a parcel holds.
    pub(crate) const fn level(self) -> u8 {
        match self {
            Self::Vendor => 0b00_0011,
            Self::System | Self::Local => 0b00_1100,
            Self::Vintf => 0b11_1111,
        }
    }

    pub(crate) fn from_level(level: u8) -> Self {
        let declared = [Self::System, Self::Vendor, Self::Vintf];
        declared.into_iter().find(|known| known.level() == level).unwrap_or(Self::Local)
    }
}

/// Options for a new local object. Write `BinderFeatures { .., ..BinderFeatures::default() }`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct BinderFeatures {
    /// Have calls come with their sender's security context, for
    /// [`ThreadState::with_calling_sid`](crate::ThreadState::with_calling_sid).
    pub set_requesting_sid: bool,

    /// `#[non_exhaustive]` would forbid the struct update syntax that Android code uses.
    #[doc(hidden)]
    pub _non_exhaustive: (),
}

/// The lowest priority at which an object is served: nice 19, as Android sends it.
pub(crate) const ANY_PRIORITY: ObjectFlags = ObjectFlags::from_bits_retain(19);

/// The code that serves a local object.
pub(crate) enum Handler {
    Rust(Box<dyn Remotable>),
    Foreign(Box<dyn ForeignObject>),
}

impl Handler {
    pub fn descriptor(&self) -> &str {
        match self {
            Self::Rust(service) => service.descriptor(),
            Self::Foreign(object) => object.descriptor(),
        }
    }

    pub fn stability(&self) -> Stability {
        match self {
            Self::Rust(service) => service.stability(),
            Self::Foreign(object) => object.stability(),
        }
    }

    #[inline]
    pub fn as_any(&self) -> &dyn Any {
        match self {
            Self::Rust(service) => &**service,
            Self::Foreign(object) => &**object,
        }
    }
}

pub(crate) struct Local {
    /// The object's "pointer" for every driver. Unlike an address it is never reused, so a node
    /// that outlives its object cannot be mistaken for a later one.
    pub id: u64,
    pub handler: Handler,
    pub extension: OnceLock<SpIBinder>,
    /// Its [`ObjectFlags`], which the C API sets after it has made the object.
    pub flags: AtomicU32,
    pub attachments: Attachments,
}

impl Local {
    pub fn new(handler: Handler, features: BinderFeatures) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        let id = NEXT_ID.fetch_add(1, Ordering::Relaxed);
        let mut flags = ANY_PRIORITY | ObjectFlags::ACCEPTS_FDS;
        flags.set(ObjectFlags::TXN_SECURITY_CTX, features.set_requesting_sid);
        let (extension, attachments) = Default::default();
        Self { id, handler, extension, flags: flags.bits().into(), attachments }
    }

    pub fn flatten(&self) -> FlatObject {
        let flags = ObjectFlags::from_bits_retain(self.flags.load(Ordering::Relaxed));
        FlatObject { kind: BINDER_TYPE_BINDER, flags, binder: self.id, cookie: 0 }
    }

    /// Runs the handler for `call`. A panic becomes an error.
    pub fn serve(&self, call: Call<'_>, data: &Parcel, reply: &mut Parcel) -> Result<()> {
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| self.dispatch(call, data, reply)));
        outcome.unwrap_or_else(|payload| {
            let text = payload.downcast_ref::<String>().map(String::as_str);
            let text = text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("no message");
            let message = format!("the handler panicked: {text}");
            Err(Status::transaction_failed(StatusCode::UnknownError, message))
        })
    }

    fn dispatch(&self, call: Call<'_>, data: &Parcel, reply: &mut Parcel) -> Result<()> {
        match (call.code, &self.handler) {
            (PING_TRANSACTION, _) => Ok(()),
            (EXTENSION_TRANSACTION, _) => reply.write_nullable(self.extension.get()),
            (DEBUG_PID_TRANSACTION, _) => reply.write(&std::process::id()),
            (code, Handler::Rust(service)) => serve_in_rust(&**service, code, data, reply),
            (_, Handler::Foreign(object)) => {
                let mut cursor = CursorParcel::new(std::mem::take(reply));
                let outcome = object.serve(call, CursorParcel::borrow(data), &mut cursor);
                *reply = cursor.into_parcel();
                outcome
            }
        }
    }
}

fn serve_in_rust(
    service: &dyn Remotable,
    code: TransactionCode,
    data: &Parcel,
    reply: &mut Parcel,
) -> Result<()> {
    match code {
        ..=LAST_CALL_TRANSACTION => service.on_transact(code, data, reply),
        SYSPROPS_TRANSACTION => Ok(()),
        INTERFACE_TRANSACTION => reply.write(service.descriptor()),
        DUMP_TRANSACTION => shell::serve_dump(data, |out, args| {
            let mut out = BufWriter::new(out);
            service.dump(&mut out, args)?;
            Ok(out.flush()?)
        }),
        SHELL_COMMAND_TRANSACTION => {
            shell::serve_command(data, |command| service.shell_command(command))
        }
        _ => Err(StatusCode::UnknownTransaction.into()),
    }
}

/// What a handler's error means for its caller: a reply that holds the exception, or a failure.
pub(crate) fn exception_reply(code: TransactionCode, error: &Status) -> Result<Parcel, StatusCode> {
    let mut reply = Parcel::new();
    match error.transaction_error() {
        Some(failure) => Err(failure),
        // Only the replies of methods have an exception header.
        None if code <= LAST_CALL_TRANSACTION && reply.write_exception(error).is_ok() => Ok(reply),
        None if *error == crate::ExceptionCode::Security => Err(StatusCode::PermissionDenied),
        None => Err(StatusCode::UnknownError),
    }
}
