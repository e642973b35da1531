//! Telling a signal to the whole process group from one to this process alone.
//!
//! Linux does not say which it was. So a second member of the group blocks all signals, and is asked
//! whether it has the same one pending. It has by then, as a group's youngest member is signalled
//! first. It also stays awake while this process is stopped along with its command.
#![allow(unsafe_code)]

use std::io::{self, Read, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use std::{mem, ptr};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, Signal, getpid, getppid, kill_process};
use softbinder_driver::proc_files::field;

use super::child::stop_signal;

/// How late this process may be in following a command that was continued on its own.
const LOOK_INTERVAL: Duration = Duration::from_millis(20);

enum Request {
    /// Answer whether this signal is pending, and forget it.
    Take(i32),
    /// Forget all signals.
    Reset,
    /// Continue the parent whenever this process is not stopped.
    Follow(Pid),
    Unfollow,
}

impl Request {
    fn encode(self) -> [u8; 4] {
        i32::to_ne_bytes(match self {
            Self::Take(signal) => signal,
            Self::Reset => i32::MAX,
            Self::Follow(pid) => -pid.as_raw_nonzero().get(),
            Self::Unfollow => 0,
        })
    }

    fn decode(bytes: [u8; 4]) -> Self {
        match i32::from_ne_bytes(bytes) {
            i32::MAX => Self::Reset,
            signal @ 1.. => Self::Take(signal),
            pid => Pid::from_raw(pid.saturating_neg()).map_or(Self::Unfollow, Self::Follow),
        }
    }

    /// The answer, which is "no" from a witness that has died.
    fn ask(self, mut witness: &UnixStream) -> bool {
        let mut answer = [0];
        witness.write_all(&self.encode()).and_then(|()| witness.read_exact(&mut answer)).is_ok()
            && answer == [1]
    }
}

pub(super) struct Witness {
    child: Child,
    socket: UnixStream,
}

impl Witness {
    /// Starts this program again with `arguments`, which must make it call [`testify`].
    pub(super) fn start(arguments: &[&str]) -> io::Result<Self> {
        let (socket, its_end) = UnixStream::pair()?;
        // Under another name, or `pkill softbinder` would look like a signal to the group.
        let mut command = Command::new("/proc/self/exe");
        command.arg0("signal-witness").args(arguments);
        command.stdin(OwnedFd::from(its_end)).stdout(Stdio::null()).stderr(Stdio::null());
        let block_all = || {
            // SAFETY: a zeroed set is valid, and both calls touch nothing else.
            unsafe {
                let mut all = mem::zeroed();
                libc::sigfillset(&mut all);
                libc::sigprocmask(libc::SIG_BLOCK, &all, ptr::null_mut());
            }
            Ok(())
        };
        // SAFETY: `block_all` neither allocates nor takes a lock.
        let child = unsafe { command.pre_exec(block_all) }.spawn()?;
        Ok(Self { child, socket })
    }

    /// Only the child knows the moment from which it gets the group's signals itself.
    pub(super) fn forget_at_start_of(&self, command: &mut Command) -> io::Result<()> {
        let socket = self.socket.try_clone()?;
        let reset = move || {
            Request::Reset.ask(&socket);
            Ok(())
        };
        // SAFETY: a send and a receive neither allocate nor take a lock.
        unsafe { command.pre_exec(reset) };
        Ok(())
    }

    /// Whether the group has had `signal` since the last such question.
    pub(super) fn has_seen(&self, signal: i32) -> bool {
        self.ask(Request::Take(signal))
    }

    /// Stops this process until it is continued, or `command` is.
    pub(super) fn stop_along_with(&self, command: Pid) {
        if self.ask(Request::Follow(command)) {
            _ = signal_hook::low_level::raise(libc::SIGSTOP);
            self.ask(Request::Unfollow);
        }
    }

    fn ask(&self, request: Request) -> bool {
        // `SIGSTOP` to the group stops the witness too, and `SIGCONT` may come to this process alone.
        let pid = Pid::from_child(&self.child);
        if self.is_alive() && stop_signal(pid).is_some() {
            _ = kill_process(pid, Signal::CONT);
            Request::Take(libc::SIGCONT).ask(&self.socket);
        }
        request.ask(&self.socket)
    }

    /// A dead one may have been reaped with the command's orphans, and its pid be another's.
    fn is_alive(&self) -> bool {
        let mut hang_up = [PollFd::new(&self.socket, PollFlags::empty())];
        poll(&mut hang_up, Some(&Timespec::default())) == Ok(0)
    }
}

impl Drop for Witness {
    fn drop(&mut self) {
        if self.is_alive() {
            _ = self.child.kill();
            _ = self.child.wait();
        }
    }
}

/// The witness's side. It returns when its parent has gone.
pub fn testify() -> io::Result<()> {
    let mut socket = UnixStream::from(io::stdin().as_fd().try_clone_to_owned()?);
    let mut followed = None;
    loop {
        let mut request = [0; 4];
        socket.set_read_timeout(followed.and(Some(LOOK_INTERVAL)))?;
        let answer = match socket.read_exact(&mut request).map(|()| Request::decode(request)) {
            Ok(Request::Take(signal)) => take_pending(signal),
            Ok(Request::Reset) => (1..=libc::SIGRTMAX()).filter(|&it| take_pending(it)).count() > 0,
            Ok(Request::Follow(pid)) => followed.replace(pid).is_none(),
            Ok(Request::Unfollow) => followed.take().is_some(),
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                if let Some(parent) = getppid().filter(|_| !followed.is_some_and(is_stopped)) {
                    // To both, so that the parent does not pass it on.
                    kill_process(getpid(), Signal::CONT)?;
                    kill_process(parent, Signal::CONT)?;
                }
                continue;
            }
            Err(_) => return Ok(()),
        };
        socket.write_all(&[answer.into()])?;
    }
}

fn is_stopped(process: Pid) -> bool {
    field(&format!("/proc/{}/status", process.as_raw_nonzero()), "State", 0) == Some('T')
}

/// Takes all instances, as real-time signals queue here and merge in the parent.
fn take_pending(signal: i32) -> bool {
    // SAFETY: a zeroed set is empty, a zeroed time is now, and the calls touch nothing else.
    let take_one = || unsafe {
        let mut only = mem::zeroed();
        libc::sigaddset(&mut only, signal);
        libc::sigtimedwait(&only, ptr::null_mut(), &mem::zeroed()) == signal
    };
    std::iter::from_fn(|| take_one().then_some(())).count() > 0
}
