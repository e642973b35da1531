//! Traces: from the daemon or a file, to records, to calls, to lines.

mod assemble;
mod call;
mod describe;
mod filter;
mod hidl;
mod hold;
mod reader;
mod recorder;
mod session;

pub use call::{Call, Thread};
pub(crate) use describe::Described;
pub use filter::Filter;
pub use hold::Hold;
pub use reader::{Reader, Stopper};
pub use recorder::{Recorder, create_private};
pub use session::{Ending, Happening, Session, Summary};
pub use softbinder_inspect_protocol::Capture;
