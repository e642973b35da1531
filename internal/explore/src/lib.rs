//! Internal to softbinder: the search for orders of events that break a program.
//!
//! [`explore`] decides what each run holds back, and its caller runs the program: a command, or a
//! test's closure. This crate has no stable API, but the files of [`ScheduleFile`] are stable.

mod file;
mod search;
mod story;
mod strategy;
#[cfg(test)]
mod tests;
mod trial;

pub use file::{ScheduleFile, schedule_text};
pub use search::{Blame, Conclusion, Finding, Options, explore};
pub use softbinder_driver::schedule::Schedule;
pub use story::Story;
pub use strategy::Coverage;
pub use trial::{Failure, Run, Stage, Trial, Watch};
