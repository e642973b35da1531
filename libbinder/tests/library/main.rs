//! The library, used through its public API.

mod local;
mod shelf;
