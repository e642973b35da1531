//! The daemon's links to supervisors of unmodified programs.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};

use rustc_hash::FxHashMap;
use tokio::sync::OwnedSemaphorePermit;

use super::credentials::Peer;
use super::sources::{Source, Sources, Token};
use crate::relay::{LocalSupervisor, MessageStream, Request, Response, WithFiles};

/// Names a session; none is used twice.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct SessionId(u64);

/// Where a session's supervisor runs.
pub(super) enum Link {
    /// On the model's thread. It may block on its programs, so this is for a daemon that exists
    /// only for them.
    Local(Box<dyn LocalSupervisor>),
    /// In another process. The permit counts it against the daemon's limit.
    Remote(MessageStream, OwnedSemaphorePermit),
}

/// A link that has failed, so that its session must end. The cause has been logged.
pub(super) struct BrokenLink;

struct LocalSession {
    id: SessionId,
    supervisor: Box<dyn LocalSupervisor>,
    token: Token,
}

struct RemoteSession {
    pid: i32,
    stream: MessageStream,
    token: Token,
    awaits_room: bool,
    _permit: OwnedSemaphorePermit,
}

#[derive(Default)]
pub(super) struct Sessions {
    /// There is rarely more than one.
    local: Vec<LocalSession>,
    remote: FxHashMap<SessionId, RemoteSession>,
    last_id: SessionId,
}

impl AsFd for Link {
    fn as_fd(&self) -> BorrowedFd<'_> {
        match self {
            Self::Local(supervisor) => supervisor.as_fd(),
            Self::Remote(stream, _) => stream.as_fd(),
        }
    }
}

impl Sessions {
    pub(super) fn begin(
        &mut self,
        sources: &mut Sources,
        peer: Peer,
        link: Link,
    ) -> io::Result<SessionId> {
        self.last_id.0 += 1;
        let id = self.last_id;
        let token = sources.add(&link, Source::Session(id))?;
        match link {
            Link::Local(supervisor) => self.local.push(LocalSession { id, supervisor, token }),
            Link::Remote(stream, _permit) => {
                let session =
                    RemoteSession { pid: peer.pid, stream, token, awaits_room: false, _permit };
                self.remote.insert(id, session);
            }
        }
        Ok(id)
    }

    pub(super) fn end(&mut self, sources: &mut Sources, id: SessionId) {
        for session in self.local.extract_if(.., |session| session.id == id) {
            sources.remove(session.supervisor.as_fd(), session.token);
        }
        if let Some(session) = self.remote.remove(&id) {
            sources.remove(&session.stream, session.token);
        }
    }

    /// The next request of a remote supervisor whose socket is ready, if all of it has come.
    pub(super) fn receive(
        &mut self,
        sources: &Sources,
        id: SessionId,
    ) -> Result<Option<WithFiles<Request>>, BrokenLink> {
        let Some(session) = self.remote.get_mut(&id) else { return Ok(None) };
        let request = session.stream.receive().map_err(|error| session.broken(&error))?;
        if request.is_none() {
            session.flush(sources)?;
        }
        Ok(request)
    }

    pub(super) fn send(
        &mut self,
        sources: &Sources,
        id: SessionId,
        response: WithFiles<Response>,
    ) -> Result<(), BrokenLink> {
        if let Some(session) = self.local_mut(id) {
            session.supervisor.accept(response);
        } else if let Some(session) = self.remote.get_mut(&id) {
            session.stream.queue(response);
            session.flush(sources)?;
        }
        Ok(())
    }

    /// Lets a local supervisor deal with all that has happened but for calls.
    pub(super) fn step_local(&mut self, id: SessionId) {
        self.local_mut(id).into_iter().for_each(|session| session.supervisor.step());
    }

    /// The descriptors that local supervisors want polled for calls.
    pub(super) fn calls(&self) -> impl Iterator<Item = (SessionId, BorrowedFd<'_>)> {
        self.local.iter().filter_map(|session| Some((session.id, session.supervisor.calls()?)))
    }

    pub(super) fn take_call(&mut self, id: SessionId) {
        self.local_mut(id).into_iter().for_each(|session| session.supervisor.take_call());
    }

    pub(super) fn next_local_request(&mut self, id: SessionId) -> Option<WithFiles<Request>> {
        self.local_mut(id)?.supervisor.next_request()
    }

    /// Whether a spin could catch a request. It cannot speed up a notification, for which the
    /// kernel hands the program's CPU straight to a sleeping supervisor.
    pub(super) fn is_worth_spinning(&self) -> bool {
        !self.remote.is_empty()
    }

    fn local_mut(&mut self, id: SessionId) -> Option<&mut LocalSession> {
        self.local.iter_mut().find(|session| session.id == id)
    }
}

impl RemoteSession {
    fn flush(&mut self, sources: &Sources) -> Result<(), BrokenLink> {
        let all_sent = self.stream.flush().map_err(|error| self.broken(&error))?;
        if self.stream.is_clogged() {
            return Err(self.broken(&io::Error::other("it does not read its answers")));
        }
        if all_sent == self.awaits_room {
            self.awaits_room = !all_sent;
            sources.await_room(&self.stream, self.token, self.awaits_room);
        }
        Ok(())
    }

    fn broken(&self, cause: &io::Error) -> BrokenLink {
        use io::ErrorKind::{BrokenPipe, ConnectionReset, UnexpectedEof};
        if !matches!(cause.kind(), UnexpectedEof | BrokenPipe | ConnectionReset) {
            tracing::warn!("dropped the `softbinder run` of pid {}: {cause}", self.pid);
        }
        BrokenLink
    }
}
