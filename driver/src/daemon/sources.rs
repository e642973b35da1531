//! The descriptors that the model's thread listens to.

use std::mem::MaybeUninit;
use std::os::fd::{AsFd, OwnedFd};
use std::time::Duration;

use rustc_hash::FxHashMap;
use rustix::event::epoll::{self, CreateFlags, Event, EventData, EventFlags};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Result;

use super::sessions::{SessionId, Sessions};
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
    meanings: FxHashMap<Token, Source>,
    last_token: u64,
    /// Events that were collected and not yet handed out, the oldest last.
    ready: Vec<Token>,
    /// The [`Source::Call`]s, which come after all that was due by then.
    calls: Vec<SessionId>,
}

impl Sources {
    pub(super) fn new() -> Result<Self> {
        Ok(Self {
            epoll: epoll::create(CreateFlags::CLOEXEC)?,
            meanings: FxHashMap::default(),
            last_token: 0,
            ready: Vec::with_capacity(BATCH),
            calls: Vec::new(),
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
    pub(super) fn collect(&mut self, sessions: &Sessions, timeout: Option<Duration>) -> bool {
        if !self.has_events() {
            // `epoll_wait` takes at most some weeks; waking early does no harm.
            let timeout = timeout.map(|timeout| timeout.min(Duration::from_secs(3600)));
            let timeout = timeout.and_then(|timeout| Timespec::try_from(timeout).ok());
            if sessions.calls().next().is_none() {
                self.collect_from_epoll(timeout.as_ref());
            } else if self.collect_calls(sessions, timeout.as_ref()) {
                self.collect_from_epoll(Some(&Timespec::default()));
            }
        }
        self.has_events()
    }

    pub(super) fn next_event(&mut self) -> Option<Source> {
        while let Some(token) = self.ready.pop() {
            if let Some(&source) = self.meanings.get(&token) {
                return Some(source);
            }
        }
        self.calls.pop().map(Source::Call)
    }

    fn has_events(&self) -> bool {
        !(self.ready.is_empty() && self.calls.is_empty())
    }

    fn collect_from_epoll(&mut self, timeout: Option<&Timespec>) {
        let mut space = [MaybeUninit::<Event>::uninit(); BATCH];
        if let Ok((events, _)) = epoll::wait(&self.epoll, &mut space, timeout) {
            self.ready.extend(events.iter().rev().map(|event| Token(event.data.u64())));
        }
    }

    /// Waits for calls beside the epoll, and returns whether that has events.
    fn collect_calls(&mut self, sessions: &Sessions, timeout: Option<&Timespec>) -> bool {
        let files = sessions.calls().map(|(_, file)| file).chain([self.epoll.as_fd()]);
        let mut files: Vec<_> =
            files.map(|it| PollFd::from_borrowed_fd(it, PollFlags::IN)).collect();
        let _ = poll(&mut files, timeout);
        let is_readable = |file: &PollFd<'_>| file.revents().contains(PollFlags::IN);
        let called = sessions.calls().zip(&files).filter(|(_, file)| is_readable(file));
        self.calls.extend(called.map(|((id, _), _)| id));
        files.last().is_some_and(is_readable)
    }
}
