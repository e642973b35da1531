//! A supervisor on a thread of its own, for a daemon in another process.

use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::thread::JoinHandle;

use rustix::event::{PollFd, PollFlags, poll};
use softbinder_driver::relay::{LocalSupervisor, MessageStream};

use super::Supervisor;
use crate::Intercept;

/// The thread, which ends when this is dropped.
pub(crate) struct RemoteSupervisor {
    running: Option<(io::PipeWriter, JoinHandle<()>)>,
}

impl RemoteSupervisor {
    /// `daemon` has been through the handshake.
    pub(crate) fn start(supervisor: Supervisor, daemon: UnixStream) -> io::Result<Self> {
        let (stopped, stop) = io::pipe()?;
        let daemon = MessageStream::new(OwnedFd::from(daemon).into());
        let thread = std::thread::Builder::new().name("softbinder-relay".into());
        let thread = thread.spawn(move || serve(supervisor, daemon, &stopped))?;
        Ok(Self { running: Some((stop, thread)) })
    }
}

impl Drop for RemoteSupervisor {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.running.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}

fn serve(mut supervisor: Supervisor, mut daemon: MessageStream, stopped: &io::PipeReader) {
    let Err(error) = run(&mut supervisor, Some(&mut daemon), stopped) else { return };
    let remedy = match supervisor.intercept {
        Intercept::Binder => "; one from an earlier release needs `--intercept all`, or a restart",
        Intercept::All => "",
    };
    tracing::error!(
        "lost the softbinder daemon, so Binder calls fail from now on: {error}{remedy}"
    );
    // The programs' other calls still need their answers.
    let _ = run(&mut supervisor, None, stopped);
}

/// Serves until `stopped` is readable. Without a `daemon`, all that needs one fails.
fn run(
    supervisor: &mut Supervisor,
    mut daemon: Option<&mut MessageStream>,
    stopped: &io::PipeReader,
) -> io::Result<()> {
    loop {
        let mut wanted = PollFlags::IN;
        match &mut daemon {
            Some(daemon) => {
                while let Some(request) = supervisor.next_request() {
                    daemon.queue(request);
                }
                wanted.set(PollFlags::OUT, !daemon.flush()?);
            }
            None => supervisor.abandon(),
        }
        // `stopped` stands in for what is not there to watch.
        let calls = supervisor.calls().unwrap_or(stopped.as_fd());
        let socket = daemon.as_deref().map_or(stopped.as_fd(), AsFd::as_fd);
        let mut ready = [
            PollFd::from_borrowed_fd(calls, PollFlags::IN),
            PollFd::new(supervisor, PollFlags::IN),
            PollFd::from_borrowed_fd(socket, wanted),
            PollFd::new(stopped, PollFlags::IN),
        ];
        rustix::io::retry_on_intr(|| poll(&mut ready, None))?;
        let [calls, events, responses, stop] = ready.map(|ready| ready.revents());
        if !stop.is_empty() {
            return Ok(());
        }
        if let Some(daemon) = daemon.as_mut().filter(|_| !responses.is_empty())
            && let Some(response) = daemon.receive()?
        {
            supervisor.accept(response);
        }
        if !events.is_empty() {
            supervisor.step();
        }
        if calls.contains(PollFlags::IN) {
            supervisor.take_call();
        }
    }
}
