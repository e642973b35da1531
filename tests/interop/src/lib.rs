//! The code that each compiler generates from `aidl/`.
//!
//! The two agree on every signature. So one server and one set of checks, in `src/shared/`, are
//! compiled twice: into `softbinder-peer`, and into `rsbinder-peer`, which knows nothing of
//! softbinder and opens `/dev/binderfs/binder`. The tests set each against the other.

pub mod races;

/// By softbinder's compiler.
pub mod by_softbinder {
    include!(concat!(env!("OUT_DIR"), "/softbinder.rs"));
}

/// By rsbinder's compiler.
#[allow(warnings, unsafe_code, missing_docs, clippy::all)]
pub mod by_rsbinder {
    include!(concat!(env!("OUT_DIR"), "/rsbinder.rs"));
}
