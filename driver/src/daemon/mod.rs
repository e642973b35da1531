//! The driver as a service: sockets and shared memory around the [model](crate::model).
//!
//! Two threads make a daemon. The `acceptor`, on tokio, accepts connections and does
//! whatever may take its time. The model's thread (`event_loop`) owns the driver and answers
//! ioctls; it never waits for a client.

mod acceptor;
mod credentials;
mod event_loop;
mod following;
mod handle;
mod host;
mod hosted;
mod listener;
mod mailbox_port;
mod mailboxes;
mod processes;
mod readiness;
mod relayed;
mod relayed_port;
mod runnable;
mod sessions;
mod sources;
#[cfg(test)]
mod tests;
mod tools;
mod work_signal;

use std::ffi::CString;
use std::io;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;
use std::time::Duration;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use crate::model::{Census, Limits};
use crate::relay::LocalSupervisor;
use acceptor::Acceptor;
use credentials::Peer;
pub use following::Following;
use handle::ModelHandle;
use listener::SocketFile;
pub use listener::{StartError, temp_dir_for_socket};
use sessions::{Link, SessionId};

/// How a daemon is set up.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// Where it listens. A missing folder is made, private to the user.
    pub socket: PathBuf,
    /// The users who may connect besides the owner.
    pub admitted: Vec<u32>,
    /// How much it holds for its clients.
    pub limits: Limits,
    /// How many supervisors of unmodified programs may join it at a time.
    pub supervisors: usize,
    /// How long it looks for work before it sleeps.
    pub spin: Duration,
    /// The security label to report for every client, instead of the one that Linux gives it.
    pub security_context: Option<CString>,
    /// The version of Android that it tells its clients to speak.
    pub android: u32,
}

impl Config {
    /// A daemon on `socket` for its owner alone.
    pub fn new(socket: impl Into<PathBuf>) -> Self {
        Self {
            socket: socket.into(),
            admitted: Vec::new(),
            limits: Limits::default(),
            supervisors: 256,
            spin: softbinder_wire::spin::limit_from_environment(),
            security_context: None,
            android: 16,
        }
    }
}

/// A running daemon. Dropping it disconnects every client and removes the socket.
pub struct Daemon {
    socket: SocketFile,
    model: ModelHandle,
    model_thread: Option<JoinHandle<()>>,
    acceptor: Acceptor,
}

impl Daemon {
    /// Starts a daemon on threads of its own. Clients can connect once this returns.
    pub fn start(config: Config) -> Result<Self, StartError> {
        let (socket, listener) = SocketFile::bind(&config.socket, !config.admitted.is_empty())?;
        let runtime = acceptor::runtime()?;
        let (model, model_thread) = event_loop::spawn(&config, runtime.handle().clone())?;
        let acceptor = Acceptor::open(runtime, listener, &config, model.clone())
            .inspect_err(|_| model.stop())?;
        Ok(Self { socket, model, model_thread: Some(model_thread), acceptor })
    }

    /// Where it listens.
    pub fn socket(&self) -> &Path {
        self.socket.path()
    }

    /// A connection that the driver takes for a process of its own, with the calling thread's id as
    /// its pid. A servicemanager in a test's process needs one, since no process can call a context
    /// manager of its own pid.
    pub fn connect_as_separate_process(&self) -> io::Result<UnixStream> {
        let tid = rustix::thread::gettid().as_raw_nonzero().get();
        self.connect_as(tid, rustix::process::geteuid().as_raw())
    }

    /// A connection that the driver takes for one from the process `pid` of the user `uid`. Only
    /// the daemon's own process can make one, so no client can lie about who it is.
    pub fn connect_as(&self, pid: i32, uid: u32) -> io::Result<UnixStream> {
        let (ours, theirs) = UnixStream::pair()?;
        self.acceptor.admit_as(ours, Peer { pid, uid })?;
        Ok(theirs)
    }

    /// Counts what the driver holds, once it has dealt with all that happened before this call.
    ///
    /// # Panics
    ///
    /// If the model's thread has panicked.
    pub fn census(&self) -> Census {
        let census = self.model.wait_for(|event_loop| {
            event_loop.catch_up();
            event_loop.hosted().driver.census()
        });
        census.expect("the model's thread is running")
    }

    /// Runs `supervisor` on the model's thread until the result is dropped.
    pub fn host(&self, supervisor: Box<dyn LocalSupervisor>) -> io::Result<HostedSupervisor> {
        let own = Peer { pid: std::process::id() as i32, uid: rustix::process::geteuid().as_raw() };
        let link = Link::Local(supervisor);
        let session = self.model.wait_for(move |event_loop| event_loop.begin_session(own, link));
        let session = session.unwrap_or_else(|| Err(io::Error::other("the daemon has stopped")))?;
        Ok(HostedSupervisor { model: self.model.clone(), session })
    }
}

/// Keeps a supervisor on the model's thread.
pub struct HostedSupervisor {
    model: ModelHandle,
    session: SessionId,
}

impl Drop for HostedSupervisor {
    fn drop(&mut self) {
        let session = self.session;
        self.model.wait_for(move |event_loop| event_loop.end_session(session));
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        self.socket.remove();
        self.model.stop();
        if let Some(thread) = self.model_thread.take() {
            let _ = thread.join();
        }
    }
}

/// Lets this process open as many descriptors as its hard limit allows. A daemon needs one for each
/// process and two for each thread. Children inherit the limit, so start a user's command first.
pub fn raise_descriptor_limit() {
    let Rlimit { maximum, .. } = getrlimit(Resource::Nofile);
    let _ = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
}
