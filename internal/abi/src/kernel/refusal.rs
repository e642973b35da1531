//! Why the driver said no: softbinder's addition to the kernel's extended error.

use std::fmt;

use serde::{Deserialize, Serialize};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, TryFromBytes};

/// The cause of a [`Refusal`]. The numbers travel on the wire, so new ones go at the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, TryFromBytes)]
#[repr(u32)]
#[non_exhaustive]
pub enum Reason {
    /// Not given, or newer than this build.
    Unknown = 0,
    /// The transaction could not fit even an empty area, or for a oneway call its oneway half.
    TooLarge,
    /// The target's area has no free stretch that is large enough.
    AreaFull,
    /// The half of the target's area that oneway calls may use is taken.
    OnewaySpaceFull,
    /// The target has not mapped a receive area.
    NoArea,
    /// The target process or thread is gone.
    Dead,
    /// The target is frozen.
    Frozen,
    /// Nobody is at handle 0.
    NoContextManager,
    /// The sender does not hold the handle, or not strongly.
    BadHandle,
    /// An object in the payload, or its offset, is malformed.
    BadObject,
    /// The payload is not in the sender's memory.
    BadAddress,
    /// A descriptor in the payload is not open.
    BadFd,
    /// The target does not accept file descriptors.
    FdsNotAccepted,
    /// The receiver could not take the descriptors.
    FdsNotInstalled,
    /// A process called its own object through a handle.
    CallToSelf,
    /// A reply with no call to answer.
    NoCallToAnswer,
    /// A two-way call from a thread that is waiting for a reply or has a call to read.
    ThreadBusy,
    /// The target wants a security context and the sender has none.
    NoSecurityContext,
    /// The limit on processes.
    TooManyProcs,
    /// The limit on a process's threads.
    TooManyThreads,
    /// The limit on a process's nodes.
    TooManyNodes,
    /// The limit on a process's references.
    TooManyRefs,
    /// The limit on a process's unfreed buffers.
    TooManyBuffers,
    /// The limit on a process's unread returns and notifications.
    TooMuchWork,
    /// The limit on descriptors in flight.
    TooManyFds,
    /// The limit on nested calls.
    CallTooDeep,
    /// The limit on commands in one `BINDER_WRITE_READ`.
    WriteTooLong,
}

/// A refused transaction or request, with the figures that explain it.
///
/// The figures are bytes for the three reasons about space. For a limit, `capacity` is the limit.
/// For a bad handle or descriptor, `needed` is its number; for a bad object, its offset.
#[derive(
    Clone,
    Copy,
    Default,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    FromBytes,
    IntoBytes,
    Immutable,
    KnownLayout,
)]
#[repr(C)]
pub struct Refusal {
    reason: u32,
    /// The target, or the process that is at its limit; 0 if there is none.
    pub pid: i32,
    /// What was asked for.
    pub needed: u64,
    /// What was left: the largest free stretch of an area, or the rest of its oneway space.
    pub free: u64,
    /// What there is in all.
    pub capacity: u64,
}

impl Refusal {
    /// A refusal without figures.
    pub const fn new(reason: Reason, pid: i32) -> Self {
        Self { reason: reason as u32, pid, needed: 0, free: 0, capacity: 0 }
    }

    /// The same refusal with figures.
    #[must_use]
    pub const fn with_sizes(self, needed: u64, free: u64, capacity: u64) -> Self {
        Self { needed, free, capacity, ..self }
    }

    /// The cause.
    pub fn reason(&self) -> Reason {
        Reason::try_read_from_bytes(self.reason.as_bytes()).unwrap_or(Reason::Unknown)
    }
}

impl std::error::Error for Refusal {}

impl fmt::Debug for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}({self})", self.reason())
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { needed: number, capacity: limit, .. } = *self;
        let process = Process(self.pid);
        let [needed, free, capacity] = [self.needed, self.free, self.capacity].map(Size);
        let mut at_limit = |what| write!(f, "{process} is at its limit of {limit} {what}");
        match self.reason() {
            Reason::TooManyThreads => at_limit("Binder threads"),
            Reason::TooManyNodes => at_limit("objects shared with other processes"),
            Reason::TooManyRefs => at_limit("references to objects of other processes"),
            Reason::TooManyBuffers => at_limit("received buffers that it has not freed"),
            Reason::TooMuchWork => at_limit("returns and notifications that it has not read"),
            Reason::TooManyFds => at_limit("file descriptors on their way to it"),
            Reason::WriteTooLong => at_limit("bytes of commands and payloads in one write"),
            Reason::TooManyProcs => write!(f, "the driver is at its limit of {limit} processes"),
            Reason::CallTooDeep => write!(f, "calls are nested deeper than the limit of {limit}"),
            Reason::TooLarge if self.needed <= self.capacity => {
                write!(f, "{needed} does not fit the {free} that {process} has for oneway calls")
            }
            Reason::TooLarge => {
                write!(f, "{needed} does not fit the {capacity} receive area of {process}")
            }
            Reason::AreaFull => write!(
                f,
                "the {capacity} receive area of {process} is full of buffers that it has not \
                 freed: {needed} needed, and the largest free stretch is {free}"
            ),
            Reason::OnewaySpaceFull => write!(
                f,
                "oneway calls reach {process} faster than it serves them: {needed} needed, \
                 {free} of its {capacity} oneway space free"
            ),
            Reason::NoArea => write!(f, "{process} has not mapped a receive area"),
            Reason::Dead => write!(f, "{process} has died, or its thread has left in mid-call"),
            Reason::Frozen => write!(f, "{process} is frozen"),
            Reason::NoContextManager => f.write_str("no service manager is running at handle 0"),
            Reason::BadHandle => write!(f, "the sender does not hold handle {number}"),
            Reason::BadObject => write!(f, "the object at payload offset {number} is malformed"),
            Reason::BadAddress => f.write_str("the payload is not in the sender's memory"),
            Reason::BadFd => write!(f, "file descriptor {number} is not open in the sender"),
            Reason::FdsNotAccepted => write!(f, "{process} does not accept file descriptors here"),
            Reason::FdsNotInstalled => write!(f, "{process} has run out of file descriptors"),
            Reason::CallToSelf => f.write_str("a process cannot call itself through a handle"),
            Reason::NoCallToAnswer => f.write_str("the replying thread is not serving a call"),
            Reason::ThreadBusy => f.write_str("the calling thread has an unfinished transaction"),
            Reason::NoSecurityContext => {
                write!(f, "{process} asks for a security context, and the sender has none")
            }
            Reason::Unknown => f.write_str("the driver gave no reason"),
        }
    }
}

struct Process(i32);

impl fmt::Display for Process {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            0 => f.write_str("the target process"),
            pid => write!(f, "pid {pid}"),
        }
    }
}

struct Size(u64);

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (unit, name) = match self.0 {
            0..0x400 => return write!(f, "{} B", self.0),
            0x400..0x10_0000 => (1 << 10, "KiB"),
            _ => (1 << 20, "MiB"),
        };
        let decimals = usize::from(!self.0.is_multiple_of(unit));
        write!(f, "{:.decimals$} {name}", self.0 as f64 / unit as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_for_size_names_both_sizes_and_the_target() {
        let refusal = Refusal::new(Reason::TooLarge, 4211).with_sizes(1_258_291, 0, 1016 << 10);
        assert_eq!(
            refusal.to_string(),
            "1.2 MiB does not fit the 1016 KiB receive area of pid 4211"
        );
    }

    #[test]
    fn a_reason_from_a_newer_driver_reads_as_unknown() {
        assert_eq!(Refusal::read_from_bytes(&[0xff; 32]).unwrap().reason(), Reason::Unknown);
    }
}
