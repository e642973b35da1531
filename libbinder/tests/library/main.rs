//! The library, used through its public API.
//!
//! With `SOFTBINDER_DEVICE` set and `--test-threads=1`, the same tests run on a kernel's driver.

mod allocations;
#[cfg(feature = "tokio")]
mod asynchronous;
mod calls;
mod failures;
mod fixture;
mod java;
mod lifetimes;
mod local;
mod parcel;
mod probe;
mod shelf;
