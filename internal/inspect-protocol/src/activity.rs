//! What a thread does outside the driver.

use serde::{Deserialize, Serialize};

/// What `/proc` tells of a thread.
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
