//! Android Binder IPC for any Linux: parcels, objects, proxies and services.

// Generated code names this crate, and some of it is compiled in here.
extern crate self as softbinder;

#[doc(hidden)]
#[path = "generated.rs"]
pub mod __private;
#[cfg(feature = "tokio")]
mod asynchronous;
mod connection;
mod error;
pub mod java;
mod object;
mod parcel;
mod shell;
mod thread_state;

use std::panic::{self, AssertUnwindSafe};
use std::sync::{Mutex, MutexGuard, PoisonError};

#[cfg(feature = "tokio")]
pub use asynchronous::BoxFuture;
pub use connection::{Connection, ConnectionBuilder, Context, ProcessState};
pub use error::{DeliveryFailure, DeliveryFailureKind, ExceptionCode, Result, Status, StatusCode};
pub use object::*;
pub use parcel::{
    BorrowedParcel, Deserialize, DeserializeOption, FileDescriptor, Parcel, ParcelFileDescriptor,
    Parcelable, ParcelableHolder, ParcelableMetadata, Serialize, SerializeOption,
};
pub use shell::ShellCommand;
pub use thread_state::ThreadState;
/// The version of tokio that async services are given a runtime handle of.
#[cfg(feature = "tokio")]
pub use tokio;

/// No lock of this crate guards anything that a panic could leave half done.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs a user's callback or destructor on a thread that has to go on. The panic hook reports.
#[inline]
fn contain_panic(run: impl FnOnce()) {
    let _ = panic::catch_unwind(AssertUnwindSafe(run));
}
