//! A trace as a picture: for Perfetto, or as a page of its own.

mod comparison;
mod html;
mod layout;
mod perfetto;
mod timeline;

pub use comparison::{Comparison, Mark, Side, Step};
pub use timeline::{MAX_CALLS, Timeline};
