//! Internal to softbinder: `softbinder hal`. This crate has no stable API.
//!
//! A [`Project`] reads Android.bp files and works out what their programs are made of. A
//! [`BuildFolder`] has CMake build them. A [`Session`] then does for the services what Android's
//! init would, and runs the tests or a command beside them.

mod blueprint;
mod build;
mod graph;
mod progress;
mod project;
mod rc;
mod service;
mod session;
mod source;
mod tree;

pub use build::{BuildFolder, Support};
pub use project::{Problem, Program, Project, Request, Role};
pub use session::{Property, Session, Task, TestOptions};
