//! Internal to softbinder: the kernel's Binder ABI and the client-daemon wire.

pub mod kernel;
