//! Holds softbinder against the kernel's driver, and against faulty clients.
//!
//! `docs/reference/compatibility.md` describes the method and the commands.

pub mod clients;
pub mod compare;
pub mod coverage;
pub mod daemon_process;
pub mod generate;
pub mod play;
pub mod recording;
pub mod scenario;
pub mod soak;
mod sys;
