//! The layer that bindings for other languages are built on: C and C++, and Java. Not a stable API.
//!
//! | a binding needs to | and uses |
//! |---|---|
//! | read and write anywhere in a parcel | [`CursorParcel`] |
//! | hand references to foreign code | [`OwnedBinder`], [`BorrowedBinder`] |
//! | keep its own facts about an object | [`attachment`] |
//! | serve calls | [`ForeignObject`] |
//! | save and restore who is calling | [`Identity`] |
//! | share the connection and its threads with other bindings | [`process`] |

mod attachments;
mod cursor;
mod foreign;
pub mod process;
mod raw_binder;

use std::fmt::Display;
use std::sync::Arc;

pub(crate) use attachments::Attachments;
pub use attachments::attachment;
pub use cursor::CursorParcel;
pub use foreign::{Call, ForeignObject, foreign_object, new_object, set_object_flags, transact};
pub use raw_binder::{BorrowedBinder, OwnedBinder, address, strong_count};

pub use crate::connection::FreezeCallback;
pub use crate::shell::{serve_command, serve_dump};
pub use crate::thread_state::{Identity, own_uid, set_own_uid};
use crate::warning::warning;
use crate::{Result, SpIBinder, StatusCode, TransactionCode};

/// Tells an object that Android's system properties have changed.
pub const SYSPROPS_TRANSACTION: TransactionCode = u32::from_be_bytes(*b"_SPR");

/// Has `callback` told whether a remote object's process is frozen, for as long as the callback and
/// the object are held. It runs on a pool thread, or at first on this one if the state is known.
pub fn watch_freezing(binder: &SpIBinder, callback: &Arc<FreezeCallback>) -> Result<()> {
    binder.proxy().ok_or(StatusCode::InvalidOperation)?.watch_freezing(callback)
}

/// Logs a problem, at a bounded rate.
pub fn warn(message: &dyn Display) {
    warning!("{message}");
}
