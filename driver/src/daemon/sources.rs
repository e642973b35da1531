//! The descriptors that the model's thread listens to.

use std::mem::MaybeUninit;
use std::os::fd::{AsFd, OwnedFd};
use std::time::Duration;

use rustc_hash::FxHashMap;
use rustix::event::epoll::{self, CreateFlags, Event, EventData, EventFlags};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::{Result, fcntl_dupfd_cloexec};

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
    /// A program waits for a local supervisor.
    Call(SessionId),
}

impl Source {
    fn interest(self) -> EventFlags {
        match self {
            // Edge-triggered, so that a doorbell never has to be read.
            Self::Jobs | Self::Doorbell(_) => EventFlags::IN | EventFlags::ET,
            Self::Process(_) | Self::Session(_) | Self::Call(_) => EventFlags::IN,
            Self::ThreadGone(_) => EventFlags::RDHUP,
        }
    }
}

/// Names one registration. None is used twice, so a late event cannot hit a newcomer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Token(u64);

pub(super) struct Sources {
    epoll: OwnedFd,
    /// The sources that are polled beside the epoll.
    direct: Vec<(OwnedFd, Token)>,
    meanings: FxHashMap<Token, Source>,
    last_token: u64,
    /// Events that were collected and not yet handed out, the oldest last.
    ready: Vec<Token>,
}

impl Sources {
    pub(super) fn new() -> Result<Self> {
        Ok(Self {
            epoll: epoll::create(CreateFlags::CLOEXEC)?,
            direct: Vec::new(),
            meanings: FxHashMap::default(),
            last_token: 0,
            ready: Vec::with_capacity(BATCH),
        })
    }

    pub(super) fn add(&mut self, file: impl AsFd, source: Source) -> Result<Token> {
        let token = self.new_token();
        epoll::add(&self.epoll, file, EventData::new_u64(token.0), source.interest())?;
        self.meanings.insert(token, source);
        Ok(token)
    }

    /// Adds a source whose wake-ups must not pass through an epoll. Its events come after all
    /// others that were due by then.
    pub(super) fn add_direct(&mut self, file: impl AsFd, source: Source) -> Result<Token> {
        let token = self.new_token();
        self.direct.push((fcntl_dupfd_cloexec(file, 0)?, token));
        self.meanings.insert(token, source);
        Ok(token)
    }

    pub(super) fn remove_direct(&mut self, token: Token) {
        self.direct.retain(|&(_, direct)| direct != token);
        self.meanings.remove(&token);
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
            if self.direct.is_empty() {
                self.collect_from_epoll(timeout.as_ref());
            } else if self.collect_direct(timeout.as_ref()) {
                self.collect_from_epoll(Some(&Timespec::default()));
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

    fn new_token(&mut self) -> Token {
        self.last_token += 1;
        Token(self.last_token)
    }

    fn collect_from_epoll(&mut self, timeout: Option<&Timespec>) {
        let mut space = [MaybeUninit::<Event>::uninit(); BATCH];
        if let Ok((events, _)) = epoll::wait(&self.epoll, &mut space, timeout) {
            self.ready.extend(events.iter().rev().map(|event| Token(event.data.u64())));
        }
    }

    /// Returns whether the epoll has events too.
    fn collect_direct(&mut self, timeout: Option<&Timespec>) -> bool {
        let files = self.direct.iter().map(|(file, _)| file).chain([&self.epoll]);
        let mut files: Vec<_> = files.map(|file| PollFd::new(file, PollFlags::IN)).collect();
        let _ = poll(&mut files, timeout);
        let mut hung_up = None;
        for (file, &(_, token)) in files.iter().zip(&self.direct) {
            if file.revents().contains(PollFlags::IN) {
                self.ready.push(token);
            } else if file.revents().contains(PollFlags::HUP) {
                hung_up = Some(token);
            }
        }
        let has_events = files.last().is_some_and(|epoll| !epoll.revents().is_empty());
        hung_up.into_iter().for_each(|token| self.remove_direct(token));
        has_events
    }
}
