//! Internal to softbinder: a client's way to a Binder driver, the daemon or the kernel's.
//!
//! A [`Device`] is one open of the driver. Each thread talks to it through its own [`Channel`].
//!
//! This crate has no stable API. Applications use the `softbinder` crate.

mod channel;
mod daemon_channel;
mod daemon_link;
mod device;
mod fork;
mod kernel_calls;
mod placement;
mod send_buffer;

pub use channel::{Channel, Consumed, Exchange, ReadMode};
pub use device::{DEFAULT_AREA_SIZE, Device};
pub use send_buffer::SendBuffer;

pub use softbinder_wire::handshake::ConnectError;

/// The errno of every call once the daemon is gone or the device was shut down. No Binder ioctl
/// fails with it otherwise.
pub const DISCONNECTED: rustix::io::Errno = rustix::io::Errno::NOTCONN;
