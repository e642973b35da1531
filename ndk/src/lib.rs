//! `libbinder_ndk.so`: Android's C API for Binder, over [`softbinder`]. It has no Rust API.
//!
//! The headers in `include/android` document each function, and are its safety contract. Where a
//! Rust type can state that contract, a signature here uses it: a reference for what C lends, a
//! `Box` for what changes hands, and an `Option` for what may be null.

#![allow(unsafe_code, non_snake_case)]

mod binder;
mod boundary;
mod bundle;
mod calls;
mod class;
mod death;
mod freezing;
// Java passes pointers as `long`.
#[cfg(target_pointer_width = "64")]
mod java;
mod lazy;
mod links;
mod manager;
mod marks;
mod parcel;
mod process;
mod sanitizer;
mod status;
