//! Parcels by the light of AIDL definitions, without generated code.

#[cfg(test)]
mod compatibility;
mod decode;
mod encode;
mod java;
mod schema;
mod service_manager;
mod spelling;
#[cfg(test)]
mod tests;
mod value;

pub(crate) use decode::{Answer, Decoder};
pub(crate) use encode::Encoder;
pub use schema::Schema;
pub(crate) use spelling::write_spelled;
pub(crate) use value::{Fields, Node, Value};

/// How deep values may nest. Deeper input could overflow the stack.
const MAX_DEPTH: usize = 64;
