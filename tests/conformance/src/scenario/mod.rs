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
/// The user that a process can become, other than the one who runs the scenarios.
pub const OTHER_USER: u32 = 65534;
/// The most threads in a process.
pub const THREADS: u8 = 3;
/// The descriptors that every process has open for sending.
pub const FILES: std::ops::Range<u32> = 200..203;

/// The OS process behind a process number. To the driver each open of a device is a process of its
/// own, so the numbers from [`PROCESSES`] on stand for second opens by the first processes.
pub fn os_process(process: u8) -> u8 {
    process % PROCESSES
}

/// A scenario, with one driver's answers.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Transcript {
    /// What the generator made it from.
    pub seed: u64,
    /// Each step and what came of it.
    pub turns: Vec<(Step, Outcome)>,
}
