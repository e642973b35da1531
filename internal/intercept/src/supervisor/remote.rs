//! A supervisor on a thread of its own, for a daemon in another process.

use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::thread::JoinHandle;

use rustix::event::{PollFd, PollFlags, poll};
use softbinder_driver::relay::{LocalSupervisor, MessageStream};

use super::Supervisor;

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
    let Err(error) = relay(&mut supervisor, &mut daemon, stopped) else {
        return;
    };
    tracing::error!("lost the softbinder daemon, so Binder calls fail from now on: {error}");
    // The programs' other calls still need their answers.
    loop {
        supervisor.abandon();
        let mut ready =
            [PollFd::new(stopped, PollFlags::IN), PollFd::new(&supervisor, PollFlags::IN)];
        if poll(&mut ready, None).is_ok() && !ready[0].revents().is_empty() {
            return;
        }
        supervisor.step();
    }
}

fn relay(
    supervisor: &mut Supervisor,
    daemon: &mut MessageStream,
    stopped: &io::PipeReader,
) -> io::Result<()> {
    loop {
        while let Some(request) = supervisor.next_request() {
            daemon.queue(request);
        }
        let room = if daemon.flush()? { PollFlags::empty() } else { PollFlags::OUT };
        let mut ready = [
            PollFd::new(stopped, PollFlags::IN),
            PollFd::new(daemon, PollFlags::IN | room),
            PollFd::new(supervisor, PollFlags::IN),
        ];
        rustix::io::retry_on_intr(|| poll(&mut ready, None))?;
        let [stop, responses, calls] = ready.map(|ready| !ready.revents().is_empty());
        if stop {
            return Ok(());
        }
        if responses && let Some(response) = daemon.receive()? {
            supervisor.accept(response);
        }
        if calls {
            supervisor.step();
        }
    }
}
