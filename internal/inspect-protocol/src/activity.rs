//! What a thread does outside the driver.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::text::Plain;

/// What `/proc` tells of a thread. It displays as the rest of a sentence about that thread.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Activity {
    /// Nothing.
    #[default]
    Unknown,
    /// It runs, or waits for a CPU.
    Running,
    /// It is stopped.
    Stopped(Stop),
    /// It sleeps in this function of the kernel. The name is empty if Linux withholds it.
    Sleeping(String),
}

/// What has stopped a process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Stop {
    /// `SIGSTOP`, or Ctrl-Z.
    Signal,
    /// A process that traces it.
    Debugger,
}

/// The common reasons for a thread to sleep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wait {
    /// A mutex, a condition variable or a channel.
    Futex,
    /// `sleep` and its kin.
    Timer,
    /// `poll` or `select`.
    Poll,
    /// `epoll_wait`.
    Epoll,
}

impl Activity {
    /// What it sleeps for. The kernel's functions differ between releases, but keep these words.
    pub fn wait(&self) -> Option<Wait> {
        let Self::Sleeping(function) = self else { return None };
        let words = [
            ("futex", Wait::Futex),
            ("nanosleep", Wait::Timer),
            ("ep_poll", Wait::Epoll),
            ("epoll", Wait::Epoll),
            ("poll", Wait::Poll),
            ("select", Wait::Poll),
        ];
        words.into_iter().find(|(word, _)| function.contains(word)).map(|(_, wait)| wait)
    }
}

impl fmt::Display for Activity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match (self, self.wait()) {
            (Self::Unknown, _) => "is outside the driver",
            (Self::Running, _) => "is running",
            (Self::Stopped(_), _) => "is stopped",
            (_, Some(Wait::Futex)) => "is blocked on a futex (a lock, a condition or a channel)",
            (_, Some(Wait::Timer)) => "is in a timed sleep",
            (_, Some(Wait::Poll)) => "waits in poll",
            (_, Some(Wait::Epoll)) => "waits in epoll",
            (Self::Sleeping(function), None) if function.is_empty() => "is asleep",
            (Self::Sleeping(function), None) => {
                return write!(f, "is asleep in the kernel's {}", Plain(function));
            }
        })
    }
}
