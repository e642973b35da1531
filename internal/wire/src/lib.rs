//! Internal to softbinder: what travels between a client and the daemon.
//!
//! A process connects to the daemon's Unix socket and goes through the [`handshake`]. That socket
//! is its identity and its lifetime. Each of its threads then gets a [`mailbox`] for ioctls, a
//! doorbell, and a socket of its own for [`packet`]s with descriptors. Both ends of a
//! mailbox [`spin`] before they sleep.
//!
//! This crate has no stable API.

pub mod handshake;
pub mod mailbox;
pub mod packet;
pub mod shared_memory;
pub mod socket_path;
pub mod spin;

/// The version of all that this crate describes. Both sides must have the same.
pub const VERSION: u32 = 1;

/// Where the driver's addresses say that a socket client's receive area starts. The client maps
/// the area anywhere and translates.
pub const AREA_BASE: u64 = 0x7000_0000_0000;
