//! The descriptors that the model's thread listens to.

use std::mem::MaybeUninit;
use std::os::fd::{AsFd, OwnedFd};
use std::time::Duration;

use rustc_hash::FxHashMap;
use rustix::event::Timespec;
use rustix::event::epoll::{self, CreateFlags, Event, EventData, EventFlags};
use rustix::io::Result;

use super::sessions::SessionId;
use crate::model::{ProcId, TaskId};

/// The most events that one system call collects.
const BATCH: usize = 256;

/// What an event means.
#[derive(Clone, Copy, Debug)]
pub(super) enum Source {
    /// Another thread has posted a job.
    Jobs,
    /// A process has sent a thread id, or has hung up.
    Process(ProcId),
    /// A thread has put a request in its mailbox.
    Doorbell(TaskId),
    /// A thread has closed its socket.
    ThreadGone(TaskId),
    /// A supervisor has news, or room for ours.
    Session(SessionId),
}

impl Source {
    fn interest(self) -> EventFlags {
        match self {
            // Edge-triggered, so that a doorbell never has to be read.
            Self::Jobs | Self::Doorbell(_) => EventFlags::IN | EventFlags::ET,
            Self::Process(_) | Self::Session(_) => EventFlags::IN,
            Self::ThreadGone(_) => EventFlags::RDHUP,
        }
    }
}

/// Names one registration. None is used twice, so a late event cannot hit a newcomer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Token(u64);

pub(super) struct Sources {
    epoll: OwnedFd,
    meanings: FxHashMap<Token, Source>,
    last_token: u64,
    /// Events that were collected and not yet handed out, the oldest last.
    ready: Vec<Token>,
}

impl Sources {
    pub(super) fn new() -> Result<Self> {
        Ok(Self {
            epoll: epoll::create(CreateFlags::CLOEXEC)?,
            meanings: FxHashMap::default(),
            last_token: 0,
            ready: Vec::with_capacity(BATCH),
        })
    }

    pub(super) fn add(&mut self, file: impl AsFd, source: Source) -> Result<Token> {
        self.last_token += 1;
        epoll::add(&self.epoll, file, EventData::new_u64(self.last_token), source.interest())?;
        self.meanings.insert(Token(self.last_token), source);
        Ok(Token(self.last_token))
    }

    /// Sets whether a session's socket also reports room to write.
    pub(super) fn await_room(&self, socket: impl AsFd, token: Token, wanted: bool) {
        let interest = if wanted { EventFlags::IN | EventFlags::OUT } else { EventFlags::IN };
        let _ = epoll::modify(&self.epoll, socket, EventData::new_u64(token.0), interest);
    }

    /// Closing is not enough, as a client may hold the same open file.
    pub(super) fn remove(&mut self, file: impl AsFd, token: Token) {
        let _ = epoll::delete(&self.epoll, file);
        self.meanings.remove(&token);
    }

    /// Whether there are events, after waiting up to `timeout` (`None`: for ever) for some.
    pub(super) fn collect(&mut self, timeout: Option<Duration>) -> bool {
        if self.ready.is_empty() {
            // `epoll_wait` takes at most some weeks; waking early does no harm.
            let timeout = timeout.map(|timeout| timeout.min(Duration::from_secs(3600)));
            let timeout = timeout.and_then(|timeout| Timespec::try_from(timeout).ok());
            let mut space = [MaybeUninit::<Event>::uninit(); BATCH];
            if let Ok((events, _)) = epoll::wait(&self.epoll, &mut space, timeout.as_ref()) {
                self.ready.extend(events.iter().rev().map(|event| Token(event.data.u64())));
            }
        }
        !self.ready.is_empty()
    }

    pub(super) fn next_event(&mut self) -> Option<Source> {
        loop {
            let token = self.ready.pop()?;
            if let Some(&source) = self.meanings.get(&token) {
                return Some(source);
            }
        }
    }
}
