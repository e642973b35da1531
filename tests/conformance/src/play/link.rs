//! The messages between the runner and one thread of a worker.

use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context as _, Result, bail};
use rustix::io::{Errno, retry_on_intr};
use rustix::net::sockopt::{Timeout, set_socket_timeout};
use rustix::net::{AddressFamily, RecvFlags, SendFlags, SocketFlags, SocketType};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use softbinder_abi::kernel::Context;

use crate::scenario::Action;

/// How long the runner waits for something that must happen.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// One open of a device: a process number, and which device.
pub type OpenId = (u8, Context);

/// What the runner asks. Each is answered with an [`Answer`](crate::scenario::Answer).
#[derive(Debug, Serialize, Deserialize)]
pub enum Request {
    /// Open a device: at the daemon with this socket, or else under `/dev`.
    Open { socket: Option<PathBuf>, open: OpenId, area_size: u32 },
    /// Run as the other user.
    ChangeUser,
    /// Shut all devices down, and go back to the first user. They close when all threads have let go.
    ShutDown,
    /// Get this thread's channel ready, so that its next sleep is one in the driver.
    Attach(OpenId),
    /// Make a system call.
    Act(OpenId, Action),
    /// Drop this thread's channels.
    LetGo,
}

/// One end of a connection that keeps message boundaries.
pub struct Link {
    socket: OwnedFd,
    inbox: Vec<u8>,
}

impl Link {
    pub fn new(socket: OwnedFd) -> Self {
        Self { socket, inbox: vec![0; 1 << 16] }
    }

    /// The runner's end, and the socket of the worker's.
    pub fn pair() -> Result<(Self, OwnedFd)> {
        let (ours, theirs) = rustix::net::socketpair(
            AddressFamily::UNIX,
            SocketType::SEQPACKET,
            SocketFlags::CLOEXEC,
            None,
        )?;
        set_socket_timeout(&ours, Timeout::Recv, Some(PATIENCE))?;
        Ok((Self::new(ours), theirs))
    }

    pub fn send(&self, message: &impl Serialize) -> Result<()> {
        let bytes = bincode::serde::encode_to_vec(message, bincode::config::standard())?;
        rustix::net::send(&self.socket, &bytes, SendFlags::NOSIGNAL)?;
        Ok(())
    }

    pub fn receive<T: DeserializeOwned>(&mut self) -> Result<T> {
        self.take(RecvFlags::empty())?.with_context(|| format!("no answer in {PATIENCE:?}"))
    }

    pub fn try_receive<T: DeserializeOwned>(&mut self) -> Result<Option<T>> {
        self.take(RecvFlags::DONTWAIT)
    }

    /// Waits for a message, and leaves it to be received.
    pub fn await_message(&self) -> Result<()> {
        let peeked = retry_on_intr(|| rustix::net::recv(&self.socket, &mut [0], RecvFlags::PEEK));
        peeked.map(drop).with_context(|| format!("no answer in {PATIENCE:?}"))
    }

    fn take<T: DeserializeOwned>(&mut self, flags: RecvFlags) -> Result<Option<T>> {
        let len =
            match retry_on_intr(|| rustix::net::recv(&self.socket, &mut self.inbox[..], flags)) {
                Err(Errno::AGAIN) => return Ok(None),
                Ok((0, _)) => bail!("the process at the other end is gone"),
                received => received?.0,
            };
        let config = bincode::config::standard();
        Ok(Some(bincode::serde::decode_from_slice(&self.inbox[..len], config)?.0))
    }
}

impl AsFd for Link {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}
