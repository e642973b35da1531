//! What a supervisor of unmodified programs and the daemon say to each other.
//!
//! Only an ancestor may read a program's memory, and doing so can block. So the supervisor does it:
//! a [`Request`] brings all that an ioctl can reach, and a [`Response`] takes back what it wrote.
//! This is part of the wire: released supervisors speak it, so variants are only ever appended.

// A variant's comment explains its fields.
#![allow(missing_docs)]

mod memory;
mod stream;
mod supervisor;

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use softbinder_abi::kernel::Context;

use crate::client_file::ClientFile;
pub use memory::Memory;
pub use stream::MessageStream;
pub use supervisor::LocalSupervisor;

/// One open of a device. The supervisor picks the number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct DeviceId(pub u64);

/// One intercepted system call: the id of its seccomp notification.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct CallId(pub u64);

/// A thread as a user of one device.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Caller {
    pub device: DeviceId,
    pub tid: i32,
}

/// A message with the files that belong to it.
pub struct WithFiles<M> {
    pub message: M,
    pub files: Vec<Arc<ClientFile>>,
}

impl<M> From<M> for WithFiles<M> {
    fn from(message: M) -> Self {
        Self { message, files: Vec::new() }
    }
}

/// From the supervisor to the daemon.
#[derive(Debug, Serialize, Deserialize)]
pub enum Request {
    /// A descendant of the supervisor opens a device. A pidfd, if there is one, overrides `pid`,
    /// which may count in another namespace.
    Open { call: CallId, device: DeviceId, context: Context, pid: i32 },
    /// It has mapped the receive area.
    Map { device: DeviceId, address: u64, size: u64 },
    /// Its last descriptor is closed.
    Flush { device: DeviceId },
    /// Its mapping is gone too.
    Release { device: DeviceId },
    /// An ioctl, with the files that `ioctl.lent` numbers.
    Ioctl { call: CallId, caller: Caller, ioctl: CapturedIoctl },
    /// The numbers that the files of [`Response::Install`] got; `None` if they did not fit.
    Installed { caller: Caller, numbers: Option<Vec<u32>> },
    /// The thread has a signal to handle, or has died.
    Interrupt { caller: Caller },
    /// The thread polls these devices.
    Poll { call: CallId, tid: i32, devices: Vec<DeviceId>, watch: Watch },
    /// The thread no longer exists.
    Forget { caller: Caller },
    /// No polls of this new device will be reported, and its descriptor starts out readable.
    InferPolls { device: DeviceId },
}

/// An ioctl and all that it can reach.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct CapturedIoctl {
    pub request: u32,
    pub arg: u64,
    pub nonblocking: bool,
    pub memory: Memory,
    /// The argument or the buffer for returns, if a write there is known to fault.
    pub unwritable: Option<u64>,
    pub lent: Vec<u32>,
}

/// For how long a polling thread's work makes a device [`Response::Readable`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Watch {
    Never,
    /// As `UntilNextCall`, unless the poll finds work at once.
    IfIdle,
    UntilNextCall,
    Always,
}

/// From the daemon to the supervisor.
#[derive(Debug, Serialize, Deserialize)]
pub enum Response {
    /// The device is open, and this is the file of its receive area.
    Opened { call: CallId },
    /// The call fails with this errno.
    Failed { call: CallId, errno: i32 },
    /// The ioctl goes on once these files are open in its process.
    Install { call: CallId },
    /// The ioctl has returned; `errno` is 0 if it succeeded.
    Returned { call: CallId, errno: i32, written: Memory, to_close: Vec<u32> },
    /// Which of the polled devices have work for the thread.
    Polled { call: CallId, readable: Vec<bool> },
    /// Whether any watching thread has work. Repeated when more arrives.
    Readable { device: DeviceId, readable: bool },
}
