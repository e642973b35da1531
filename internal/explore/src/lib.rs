//! Internal to softbinder: the search for orders of events that break a program.
//!
//! [`explore`] decides what each run holds back, and its caller runs the program: a command, or a
//! test's closure. This crate has no stable API, but the files of [`ScheduleFile`] are stable.

mod blame;
mod file;
mod page;
mod saving;
mod scope;
mod search;
mod shell;
mod story;
mod strategy;
mod swap;
#[cfg(test)]
mod tests;
mod trial;
mod wording;

pub use blame::{Blame, Finding};
pub use file::{FAULTS, ScheduleFile, schedule_text};
pub use saving::{create_numbered, create_output};
pub use search::{Conclusion, Options, explore};
pub use shell::shell_word;
pub use softbinder_driver::schedule::{Fault, Schedule};
pub use story::Story;
pub use strategy::Coverage;
pub use trial::{Failure, Run, Stage, Trial, Watch};
