//! Internal to softbinder: the Binder driver as a state machine and a daemon.
//!
//! This crate has no stable API. Tests use `softbinder-test`; people use the `softbinder` command.

mod client_file;
pub mod daemon;
pub mod intercept;
pub mod model;
mod proc_files;
mod relay;
