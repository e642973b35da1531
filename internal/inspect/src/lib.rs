//! Internal to softbinder: state reports, trace files and their pictures, and calls from the shell.
//!
//! This crate has no stable API. What it prints and stores is stable: see `docs/guides/debugging.md`.

mod error;
mod json;
mod parcel;
pub mod picture;
pub mod service;
pub mod state;
pub mod trace;

pub use error::{Error, Result};
pub use parcel::Schema;
pub use trace::{Recorder, Summary};
