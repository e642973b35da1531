//! HIDL, the protocol on `/dev/hwbinder`: its names, its buffers, and its servicemanager's methods.

mod buffers;
mod methods;
mod names;

pub use buffers::{Buffer, HEADER_SIZE, Scattered, header, length_in};
pub use methods::{BASE, MANAGER_CHAIN, Method, Signature};
pub use names::{InterfaceName, Version, is_identifier, is_package};
