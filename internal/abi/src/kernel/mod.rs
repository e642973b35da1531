//! The kernel's Binder ABI: protocol 8, 64-bit, as of Linux 6.12.
//!
//! Structs have the kernel's layout under Rust names, and convert to and from bytes with
//! `zerocopy`. Codes keep the kernel's names: [`bc`] for commands, [`br`] for returns, [`ioctl`]
//! for requests and [`object`] for the objects in a payload.

mod codes;
mod context;
mod flags;
mod refusal;
mod stream;
mod structs;

pub use codes::{bc, br, ioctl, object, payload_size};
pub use context::{Context, UnknownContext};
pub use flags::{BufferFlags, ObjectFlags, TransactionFlags};
pub use refusal::{Reason, Refusal};
pub use rustix::io::Errno;
pub use stream::{Commands, Truncated, push};
pub use structs::*;

/// What `BINDER_VERSION` answers.
pub const PROTOCOL_VERSION: i32 = 8;

/// The driver uses no more than this of a receive area, however large the mapping.
pub const MAX_AREA_SIZE: usize = 4 << 20;
