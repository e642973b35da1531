//! Android Binder IPC for any Linux: parcels, objects, proxies and services.
//!
//! The same program talks to the softbinder daemon or to a kernel's `/dev/binder`. Names follow
//! AOSP's `binder` crate, and parcels have Android's bytes.
//!
//! | To | Start at |
//! |---|---|
//! | use interfaces from `.aidl` files | [`include_aidl!`], [`Strong`], [`Interface`] |
//! | serve or call without AIDL | [`Remotable`], [`SpIBinder::transact`], [`Parcel`] |
//! | pass a type of your own | [`Parcelable`], or [`java`] for `Bundle`, `Intent` and their kin |
//! | choose a driver, or run the thread pool | [`Connection`], [`ProcessState`] |
//! | know who is calling | [`ThreadState`] |
//! | learn that a service has died | [`DeathRecipient`] |
//! | keep the listeners of clients | [`RemoteCallbackList`] |
//! | pass more than a parcel holds | [`SharedMemory`] |
//! | stream to a HAL without calls | [`message_queue`] |
//! | handle an error | [`Status`], [`DeliveryFailure`] |
//!
//! The feature `tokio` adds async clients and servers.

// Generated code names this crate, and some of it is compiled in here.
extern crate self as softbinder;

#[doc(hidden)]
#[path = "bindings/mod.rs"]
pub mod __bindings;
#[doc(hidden)]
#[path = "aidl_support.rs"]
pub mod __private;
#[cfg(feature = "tokio")]
mod asynchronous;
pub mod bound;
mod connection;
mod dialect;
mod error;
pub mod java;
pub mod message_queue;
mod object;
mod parcel;
mod service_manager;
mod shell;
mod thread_state;
mod timeout;
mod warning;

use std::panic::{self, AssertUnwindSafe};
use std::sync::{Mutex, MutexGuard, PoisonError};

#[cfg(feature = "tokio")]
pub use asynchronous::BoxFuture;
pub use bound::bind_service;
pub use connection::{Connection, ConnectionBuilder, Context, ProcessState};
pub use dialect::TokenMark;
pub use error::{
    DeliveryFailure, DeliveryFailureKind, ExceptionCode, IntoBinderResult, Result, Status,
    StatusCode,
};
pub use object::*;
pub use parcel::{
    BorrowedParcel, Deserialize, DeserializeOption, FileDescriptor, Parcel, ParcelFileDescriptor,
    Parcelable, ParcelableHolder, ParcelableMetadata, Serialize, SerializeOption, SharedMemory,
};
#[doc(hidden)]
pub use service_manager::protocol as __services;
pub use service_manager::{
    LazyServiceGuard, LazyServices, ServiceDebugInfo, ServiceWatch, global::*,
};
pub use shell::ShellCommand;
pub use thread_state::{CallingIdentity, ThreadState, is_handling_transaction};
/// The version of tokio that async services are given a runtime handle of.
#[cfg(feature = "tokio")]
pub use tokio;

/// Includes the Rust that `softbinder_aidl::Builder` wrote from `build.rs`: `aidl.rs`, or the file
/// that was named with `Builder::output`.
#[macro_export]
macro_rules! include_aidl {
    () => {
        $crate::include_aidl!("aidl.rs");
    };
    ($file:literal) => {
        ::core::include!(::core::concat!(::core::env!("OUT_DIR"), "/", $file));
    };
}

/// No lock of this crate guards anything that a panic could leave half done.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs a user's callback or destructor on a thread that has to go on. The panic hook reports.
#[inline]
fn contain_panic(run: impl FnOnce()) {
    let _ = panic::catch_unwind(AssertUnwindSafe(run));
}
