//! The protocol's values in words.

use std::fmt;

use softbinder_inspect_protocol::snapshot::{Activity, Wait};
use softbinder_inspect_protocol::{CallEffect, Calls, Fault, Injected, Victim};

use crate::words::{Bytes, Elapsed, Plain, count};

/// Displays a fault, or an [`Activity`] as the rest of a sentence about its thread.
#[derive(Clone, Copy, Debug)]
pub struct Phrase<'a, T>(pub &'a T);

impl fmt::Display for Phrase<'_, Activity> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match (self.0, self.0.wait()) {
            (Activity::Unknown, _) => "is outside the driver",
            (Activity::Running, _) => "is running",
            (Activity::Stopped(_), _) => "is stopped",
            (_, Some(Wait::Futex)) => "is blocked on a futex (a lock, a condition or a channel)",
            (_, Some(Wait::Timer)) => "is in a timed sleep",
            (_, Some(Wait::Poll)) => "waits in poll",
            (_, Some(Wait::Epoll)) => "waits in epoll",
            (Activity::Sleeping(function), None) if function.is_empty() => "is asleep",
            (Activity::Sleeping(function), None) => {
                return write!(f, "is asleep in the kernel's {}", Plain(function));
            }
        })
    }
}

impl fmt::Display for Phrase<'_, Calls> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.nth {
            Some(nth) => write!(f, "call number {nth}")?,
            None => f.write_str("every call")?,
        }
        if let Some(service) = &self.0.service {
            write!(f, " to \"{}\"", Plain(service))?;
        }
        if let Some(interface) = &self.0.interface {
            write!(f, " on {}", Plain(interface))?;
        }
        self.0.code.map_or(Ok(()), |code| write!(f, " with code {code}"))
    }
}

impl fmt::Display for Phrase<'_, Victim> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Victim::Pid(pid) => write!(f, "pid {pid}"),
            Victim::Service(name) => write!(f, "the process of \"{}\"", Plain(name)),
        }
    }
}

impl fmt::Display for Phrase<'_, Injected> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "fault {}: ", self.0.id)?;
        match &self.0.fault {
            Fault::Freeze(victim) => write!(f, "{} is frozen", Phrase(victim)),
            Fault::Shrink(victim, size) => {
                write!(f, "{} has a receive area of {}", Phrase(victim), Bytes(*size))
            }
            Fault::Calls(calls, effect) => {
                let calls = Phrase(calls);
                match effect {
                    CallEffect::Dead => write!(f, "{calls} fails as dead"),
                    CallEffect::TooLarge => write!(f, "{calls} fails as too large"),
                    CallEffect::Delay(delay) => write!(f, "{calls} waits {}", Elapsed(*delay)),
                }?;
                match self.0.hits {
                    0 => Ok(()),
                    hits => write!(f, " (struck {})", count(hits, "call")),
                }
            }
        }
    }
}
