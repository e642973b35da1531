//! Internal to softbinder: reading the TOML files that people write, with errors that name the line
//! and the key. The tests of manifests and schedules cover it.

mod fields;
mod source;

pub use fields::{Field, Table};
pub use source::{Error, Source};
