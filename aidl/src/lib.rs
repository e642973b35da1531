//! The AIDL-to-Rust compiler of softbinder.
//!
//! In `build.rs`:
//!
//! ```no_run
//! fn main() -> Result<(), softbinder_aidl::Error> {
//!     softbinder_aidl::Builder::new()
//!         .source("aidl")
//!         .map_type("com.example.Book", "crate::Book")
//!         .generate()
//! }
//! ```
//!
//! `softbinder::include_aidl!();` then brings in modules such as `com::example::IBookManager`.

// `frontend` turns files into the `model`, and a `backend` turns that into source text. `api` has
// what a stable API needs: its rules, the comparison of two versions, and freezing.
mod api;
#[doc(hidden)]
pub mod backend;
mod builder;
mod compilation;
mod diagnostic;
mod frontend;
mod graph;
mod limits;
#[doc(hidden)]
pub mod model;
mod source;

/// Internal. What the command needs for the life of a stable API.
#[doc(hidden)]
pub mod stable {
    pub use crate::api::{Demands, Freeze, Snapshot};
}

pub use api::ApiCheck;
pub use builder::{Builder, Error};
pub use compilation::Compilation;
pub use diagnostic::Diagnostic;
pub use frontend::Nullability;
