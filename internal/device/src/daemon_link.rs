//! A process's socket to the daemon, and the news that it is gone.

use std::io::{ErrorKind, Write};
use std::net::Shutdown;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::retry_on_intr;

use super::{ConnectError, DISCONNECTED};
use crate::fork::CloseOnFork;
use softbinder_wire::handshake;
use softbinder_wire::mailbox::Mailbox;

/// How long a shut-down waits for a daemon that may be stopped.
const RELEASE_TIMEOUT: Timespec = Timespec { tv_sec: 5, tv_nsec: 0 };

type Callback = Box<dyn FnOnce() + Send>;

pub(crate) struct DaemonLink {
    stream: CloseOnFork<UnixStream>,
    /// Held from a thread's request for a mailbox to its answer, since answers carry no address.
    /// It counts the answers that are still to come, which may be for threads that gave up.
    attaching: Mutex<usize>,
    gone: AtomicBool,
    waiting: Mutex<Waiting>,
}

/// Who must hear when the link goes.
#[derive(Default)]
struct Waiting {
    mailboxes: Vec<Weak<Mailbox>>,
    callbacks: Vec<Callback>,
}

impl DaemonLink {
    /// Takes over a greeted stream. A futex does not notice a hang-up, so a thread watches for it.
    pub(crate) fn watch(stream: UnixStream) -> std::io::Result<Arc<Self>> {
        let link = Arc::new(Self {
            stream: CloseOnFork::new(stream),
            attaching: Mutex::default(),
            gone: AtomicBool::new(false),
            waiting: Mutex::default(),
        });
        let watched = Arc::clone(&link);
        std::thread::Builder::new().name("softbinder-link".into()).spawn(move || {
            watched.await_hang_up(None);
            for callback in watched.mark_gone() {
                callback();
            }
        })?;
        Ok(link)
    }

    #[inline]
    pub(crate) fn is_gone(&self) -> bool {
        self.gone.load(Ordering::SeqCst)
    }

    /// Gets the calling thread its mailbox, doorbell and socket.
    pub(crate) fn attach(&self) -> Result<(Arc<Mailbox>, OwnedFd, OwnedFd), ConnectError> {
        let files = self.ask_for_mailbox().inspect_err(|_| {
            // The watching thread may not have run yet, and the caller asks what went wrong.
            self.gone.fetch_or(self.await_hang_up(Some(&Timespec::default())), Ordering::SeqCst);
        })?;
        let [memory, doorbell, socket] =
            <[OwnedFd; 3]>::try_from(files).map_err(|_| ConnectError::NotSoftbinder)?;
        let mailbox = Arc::new(Mailbox::map(memory)?);
        let mut waiting = self.waiting();
        waiting.mailboxes.retain(|mailbox| mailbox.strong_count() > 0);
        waiting.mailboxes.push(Arc::downgrade(&mailbox));
        Ok((mailbox, doorbell, socket))
    }

    fn ask_for_mailbox(&self) -> Result<Vec<OwnedFd>, ConnectError> {
        let mut unanswered = self.attaching.lock().unwrap_or_else(PoisonError::into_inner);
        let tid = rustix::thread::gettid().as_raw_nonzero().get();
        (&*self.stream).write_all(&tid.to_le_bytes()).map_err(|_| DISCONNECTED)?;
        *unanswered += 1;
        loop {
            let answer = match handshake::await_answer(&self.stream) {
                Err(ConnectError::Io(error)) if error.kind() == ErrorKind::TimedOut => {
                    return Err(ConnectError::Io(error));
                }
                answer => answer,
            };
            *unanswered -= 1;
            if *unanswered == 0 {
                return Ok(answer?.files);
            }
        }
    }

    pub(crate) fn on_disconnect(&self, callback: Callback) {
        let mut waiting = self.waiting();
        if self.is_gone() {
            drop(waiting);
            callback();
        } else {
            waiting.callbacks.push(callback);
        }
    }

    /// Fails all calls, and returns once the daemon has released this process.
    pub(crate) fn shut_down(&self) {
        drop(self.mark_gone());
        let _ = self.stream.shutdown(Shutdown::Write);
        self.await_hang_up(Some(&RELEASE_TIMEOUT));
        let _ = self.stream.shutdown(Shutdown::Both);
    }

    /// Returns whether the daemon has hung up.
    fn await_hang_up(&self, timeout: Option<&Timespec>) -> bool {
        retry_on_intr(|| poll(&mut [PollFd::new(&self.stream, PollFlags::RDHUP)], timeout)) == Ok(1)
    }

    fn mark_gone(&self) -> Vec<Callback> {
        let mut waiting = self.waiting();
        self.gone.store(true, Ordering::SeqCst);
        for mailbox in waiting.mailboxes.iter().filter_map(Weak::upgrade) {
            mailbox.wake_client();
        }
        std::mem::take(&mut waiting.callbacks)
    }

    fn waiting(&self) -> MutexGuard<'_, Waiting> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
