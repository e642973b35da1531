//! One thread's calls into the driver.

use std::marker::PhantomData;
use std::os::fd::{AsRawFd, RawFd};
use std::sync::Arc;
use std::sync::atomic::Ordering;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{OFlags, fcntl_setfl};
use rustix::io::{Errno, Result};
use zerocopy::{FromBytes, IntoBytes};

use super::daemon_channel::DaemonChannel;
use super::device::KernelFile;
use super::{DISCONNECTED, SendBuffer, kernel_calls};
use crate::fork::Origin;
use softbinder_abi::kernel::{Refusal, WriteRead, ioctl};

/// How [`Channel::write_read`] waits for returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReadMode {
    /// Until there are any.
    Blocking,
    /// As `Blocking`, but a `BR_TRANSACTION_COMPLETE` that comes alone may be left out.
    SkipLoneComplete,
    /// Not at all: without returns, the result is `EAGAIN`. The kernel keeps this mode per device,
    /// so no other thread may start a blocking read meanwhile.
    NonBlocking,
}

/// The bytes at the start of its two buffers that a `BINDER_WRITE_READ` is to leave alone.
#[derive(Clone, Copy, Debug, Default)]
pub struct Consumed {
    /// The `write_consumed`.
    pub written: usize,
    /// The `read_consumed`.
    pub read: usize,
}

/// What one `BINDER_WRITE_READ` did. The counts hold after a failure too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Exchange {
    /// The bytes of commands that the driver consumed.
    pub written: usize,
    /// The bytes of returns that it produced.
    pub read: usize,
    /// The ioctl's result.
    pub result: Result<()>,
}

impl Exchange {
    pub(crate) fn new(buffers: &WriteRead, result: Result<()>) -> Self {
        Self {
            written: buffers.write_consumed as usize,
            read: buffers.read_consumed as usize,
            result,
        }
    }

    pub(crate) fn failed(errno: Errno) -> Self {
        Self { written: 0, read: 0, result: Err(errno) }
    }
}

/// One thread's way into the driver: a `binder_thread`. Dropping it is `BINDER_THREAD_EXIT`.
pub struct Channel {
    backend: Backend,
    /// A forked child shares the mailbox with its parent, and must not write to it.
    origin: Origin,
    /// The kernel knows a thread by who makes the call.
    _stays_on_its_thread: PhantomData<*const ()>,
}

enum Backend {
    Daemon(DaemonChannel),
    Kernel(Arc<KernelFile>),
}

impl Channel {
    pub(crate) fn to_daemon(channel: DaemonChannel) -> Self {
        Self::new(Backend::Daemon(channel))
    }

    pub(crate) fn to_kernel(file: Arc<KernelFile>) -> Self {
        Self::new(Backend::Kernel(file))
    }

    fn new(backend: Backend) -> Self {
        Self { backend, origin: Origin::here(), _stays_on_its_thread: PhantomData }
    }

    /// An empty buffer for a payload, which [`stage`](Self::stage) need not copy. While one is
    /// alive, further ones are on the heap.
    #[inline]
    pub fn send_buffer(&self) -> SendBuffer {
        match &self.backend {
            _ if self.origin.is_inherited() => SendBuffer::new(),
            Backend::Daemon(daemon) => daemon.send_buffer(),
            Backend::Kernel(_) => SendBuffer::new(),
        }
    }

    /// The address by which a command names `bytes`. They must stay in place and unchanged until
    /// the driver has consumed that command.
    #[inline]
    pub fn stage(&mut self, bytes: &[u8]) -> u64 {
        match &mut self.backend {
            _ if self.origin.is_inherited() => 0,
            Backend::Daemon(daemon) => daemon.stage(bytes),
            Backend::Kernel(_) => bytes.as_ptr() as u64,
        }
    }

    /// Lets the next commands name the descriptor `number`. It must stay open until the driver has
    /// consumed them.
    pub fn lend_fd(&mut self, number: RawFd) {
        if let Backend::Daemon(daemon) = &mut self.backend {
            daemon.lend_fd(number);
        }
    }

    /// Forgets what was staged and lent. This happens by itself whenever the driver has consumed
    /// all commands of a [`write_read`](Self::write_read).
    pub fn clear_staged(&mut self) {
        if let Backend::Daemon(daemon) = &mut self.backend {
            daemon.clear_staged();
        }
    }

    /// `BINDER_WRITE_READ`. Only the kernel's driver fails with `EINTR`.
    #[inline]
    pub fn write_read(&mut self, commands: &[u8], returns: &mut [u8], mode: ReadMode) -> Exchange {
        self.resume_write_read(commands, returns, Consumed::default(), mode)
    }

    /// `BINDER_WRITE_READ` that goes on where an earlier one has stopped.
    #[inline]
    pub fn resume_write_read(
        &mut self,
        commands: &[u8],
        returns: &mut [u8],
        consumed: Consumed,
        mode: ReadMode,
    ) -> Exchange {
        match &mut self.backend {
            // The kernel's driver would write past the buffer.
            _ if consumed.read > returns.len() => Exchange::failed(Errno::INVAL),
            _ if self.origin.is_inherited() => Exchange::failed(DISCONNECTED),
            Backend::Daemon(daemon) => daemon.write_read(commands, returns, consumed, mode),
            Backend::Kernel(kernel) if kernel.shut_down.load(Ordering::SeqCst) => {
                Exchange::failed(DISCONNECTED)
            }
            Backend::Kernel(kernel) if mode == ReadMode::NonBlocking => {
                let _ = fcntl_setfl(&kernel.file, OFlags::NONBLOCK);
                let exchange = kernel_calls::write_read(&kernel.file, commands, returns, consumed);
                let _ = fcntl_setfl(&kernel.file, OFlags::empty());
                exchange
            }
            Backend::Kernel(kernel) => {
                kernel_calls::write_read(&kernel.file, commands, returns, consumed)
            }
        }
    }

    /// Any other ioctl.
    pub fn ioctl<T>(&mut self, request: u32, argument: &mut T) -> Result<()>
    where
        T: FromBytes + IntoBytes + ?Sized,
    {
        let argument = argument.as_mut_bytes();
        match &mut self.backend {
            _ if self.origin.is_inherited() => Err(DISCONNECTED),
            Backend::Daemon(daemon) => daemon.ioctl(request, argument, 0),
            Backend::Kernel(kernel) if kernel.shut_down.load(Ordering::SeqCst) => Err(DISCONNECTED),
            Backend::Kernel(kernel) => kernel_calls::plain_ioctl(&kernel.file, request, argument),
        }
    }

    /// How to read after a [`poll`](Self::poll), whose work another thread may have taken since.
    /// On the kernel such a read has to wait, as libbinder's does: see [`ReadMode::NonBlocking`].
    pub fn mode_after_poll(&self) -> ReadMode {
        match self.backend {
            Backend::Daemon(_) => ReadMode::NonBlocking,
            Backend::Kernel(_) => ReadMode::Blocking,
        }
    }

    /// Whether a `poll` of the device by this thread finds it readable now.
    pub fn poll(&mut self) -> Result<bool> {
        match &mut self.backend {
            _ if self.origin.is_inherited() => Err(DISCONNECTED),
            Backend::Daemon(daemon) => daemon.poll(),
            Backend::Kernel(kernel) => {
                let mut device = [PollFd::new(&kernel.file, PollFlags::IN)];
                poll(&mut device, Some(&Timespec::default()))?;
                Ok(device[0].revents().contains(PollFlags::IN))
            }
        }
    }

    /// A descriptor that is readable once [`poll`](Self::poll) may give `true`, or the daemon has
    /// gone. It is the same each time, but must be asked for again after each wake-up.
    pub fn watch_for_work(&mut self) -> Result<RawFd> {
        match &mut self.backend {
            _ if self.origin.is_inherited() => Err(DISCONNECTED),
            Backend::Daemon(daemon) => daemon.watch_for_work(),
            Backend::Kernel(kernel) => Ok(kernel.file.as_raw_fd()),
        }
    }

    /// Why this thread's last transaction failed. The kernel does not tell.
    pub fn last_refusal(&mut self) -> Option<Refusal> {
        match &mut self.backend {
            _ if self.origin.is_inherited() => None,
            Backend::Daemon(daemon) => daemon.last_refusal(),
            Backend::Kernel(_) => None,
        }
    }
}

impl Drop for Channel {
    fn drop(&mut self) {
        let _ = self.ioctl(ioctl::BINDER_THREAD_EXIT, &mut 0i32);
    }
}
