//! Plays steps on a driver, with real processes and threads.
//!
//! A [`Director`] hands each step to a thread of one of its worker processes, and waits until
//! nothing moves any more. Workers are reused from scenario to scenario.

mod director;
mod encode;
mod link;
mod observe;
mod target;
mod troupe;
mod worker;

pub use director::Director;
pub use target::Target;
pub use worker::serve;
