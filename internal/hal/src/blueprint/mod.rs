//! Blueprint, the language of Android.bp.
//!
//! The `android_bp` crate would not do: it keeps no line numbers, and rejects `select`, the sum of
//! two maps, and `+=` with a variable.

mod lexer;
mod parser;
#[cfg(test)]
mod tests;
mod value;

pub use parser::{Definition, Scope, parse};
pub use value::Properties;

/// Android's name for this machine's processor.
pub const ARCH: &str = if cfg!(target_arch = "aarch64") { "arm64" } else { std::env::consts::ARCH };
