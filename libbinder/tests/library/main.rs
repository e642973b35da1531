//! The library, used through its public API.
//!
//! With `SOFTBINDER_DEVICE` set and `--test-threads=1`, the tests that use
//! [`fixture::Bus`] run on a kernel's driver.

mod allocations;
#[cfg(feature = "tokio")]
mod asynchronous;
mod bindings;
mod callbacks;
mod calls;
mod failures;
mod fixture;
mod fork;
mod hardened;
mod identity;
mod intents;
mod java;
mod late_links;
mod lifetimes;
mod local;
mod parcel;
mod probe;
mod scene;
mod shared_memory;
mod shelf;
mod shortage;
mod timeouts;
mod warnings;
