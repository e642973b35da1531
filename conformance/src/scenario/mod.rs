//! What is asked of a driver and what it answers, free of all that differs from run to run.
//!
//! Addresses are offsets into the receive area, pids are process numbers, and a received
//! descriptor is the number under which its file was sent.

mod answer;
mod display;
mod step;

pub use answer::*;
pub use display::{code_name, errno_name};
use serde::{Deserialize, Serialize};
pub use step::*;

/// The most processes in a scenario.
pub const PROCESSES: u8 = 4;
/// The most threads in a process.
pub const THREADS: u8 = 3;
/// The descriptors that every process has open for sending.
pub const FILES: std::ops::Range<u32> = 200..203;

/// A scenario, with one driver's answers.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Transcript {
    /// What the generator made it from.
    pub seed: u64,
    /// Each step and what came of it.
    pub turns: Vec<(Step, Outcome)>,
}
