//! Plays steps on a driver, with real processes and threads.
//!
//! A [`Runner`] hands each step to a thread of one of its worker processes, and waits until
//! nothing moves any more. Workers are reused from scenario to scenario.

mod encode;
mod link;
mod observe;
mod runner;
mod target;
mod worker;
mod worker_process;

pub use runner::Runner;
pub use target::Target;
pub use worker::serve;
