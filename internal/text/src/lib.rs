//! Internal to softbinder: the wording that the daemon's log and the tools share.

mod directory;
mod phrases;
mod words;

pub use self::directory::{Directory, party, thread_label};
pub use self::phrases::Phrase;
pub use self::words::{Bytes, Callee, Elapsed, Plain, count};
