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

// `frontend` turns files into the `model`, and a `backend` turns that into source text. `api` compares
// the models of two versions.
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

pub use api::ApiCheck;
pub use builder::{Builder, Error};
pub use compilation::Compilation;
pub use diagnostic::Diagnostic;
pub use frontend::Nullability;
