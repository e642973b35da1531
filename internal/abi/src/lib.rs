//! Internal to softbinder: the Binder ABI of the kernel and of each Android.
//!
//! This crate has no stable API. Applications use the `softbinder` crate.

pub mod android;
pub mod hidl;
pub mod kernel;
