//! Looking into a thread that waits in an intercepted call.

mod descriptors;
mod hidden;
pub(crate) mod maps;
mod sys;

use std::fs::{self, File, OpenOptions};
use std::os::fd::OwnedFd;
use std::os::unix::fs::FileExt;

use rustix::io::Errno;
use rustix::process::{Pid, PidfdFlags, pidfd_open};
use softbinder_driver::proc_files::field;
use zerocopy::{FromBytes, IntoBytes};

use crate::descendants::numbers_in;
pub(crate) use descriptors::{Descriptor, DescriptorInfo, Identity, PLACEHOLDER_NAME};
pub(crate) use hidden::Hidden;

/// How many threads of a process are asked whether it is being stopped.
const STOP_WITNESSES: usize = 8;

/// A thread under the filter. A process is named by its first thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Tracee(i32);

impl Tracee {
    pub(crate) fn new(tid: i32) -> Self {
        Self(tid)
    }

    pub(crate) fn id(self) -> i32 {
        self.0
    }

    /// Reads up to the first fault, and returns how much that was.
    pub(crate) fn read(self, address: u64, into: &mut [u8]) -> usize {
        match sys::read_memory(self.0, &[(address, into.len())], into) {
            Err(Errno::PERM | Errno::NOSYS) => self
                .memory_file()
                .and_then(|memory| memory.read_at(into, address).ok())
                .unwrap_or(0),
            outcome => outcome.unwrap_or(0),
        }
    }

    /// Reads pieces one after another, as far as a single system call gets.
    pub(crate) fn read_pieces(self, pieces: &[(u64, usize)], into: &mut [u8]) -> usize {
        sys::read_memory(self.0, pieces, into).unwrap_or(0)
    }

    pub(crate) fn read_value<T: FromBytes + IntoBytes>(self, address: u64) -> Option<T> {
        let mut value = T::new_zeroed();
        (self.read(address, value.as_mut_bytes()) == size_of::<T>()).then_some(value)
    }

    pub(crate) fn write(self, pieces: &[(u64, &[u8])]) -> Result<(), Errno> {
        let complete = match sys::write_memory(self.0, pieces) {
            Err(Errno::PERM | Errno::NOSYS) => self.memory_file().is_some_and(|memory| {
                pieces.iter().all(|&(address, bytes)| memory.write_all_at(bytes, address).is_ok())
            }),
            written => written == Ok(pieces.iter().map(|(_, bytes)| bytes.len()).sum()),
        };
        if complete { Ok(()) } else { Err(Errno::FAULT) }
    }

    /// Tries by writing back the byte that is there.
    pub(crate) fn can_write(self, address: u64) -> bool {
        self.read_value::<u8>(address).is_some_and(|byte| self.write(&[(address, &[byte])]).is_ok())
    }

    /// The way in where a sandbox denies `process_vm_readv`. Kept open it would be twice as fast,
    /// but it ignores page protections and so loses `EFAULT`.
    fn memory_file(self) -> Option<File> {
        Hidden::check_proc().ok()?;
        OpenOptions::new().read(true).write(true).open(self.path("mem")).ok()
    }

    /// Tells a bad pointer from a thread that cannot be looked into at all.
    pub(crate) fn check_visible(self) -> Result<(), Hidden> {
        match sys::read_memory(self.0, &[(0, 1)], &mut [0]) {
            Err(Errno::PERM | Errno::NOSYS) if self.memory_file().is_none() && self.exists() => {
                Err(Hidden::of(self, Errno::PERM))
            }
            _ => Ok(()),
        }
    }

    /// The process that the thread belongs to, unless the thread has ended.
    pub(crate) fn process(self) -> Option<Self> {
        field(&self.path("status"), "Tgid", 0).map(Self)
    }

    /// A pidfd of the thread itself or, before Linux 6.9, of its process.
    pub(crate) fn pidfd(self) -> Option<OwnedFd> {
        let thread = PidfdFlags::from_bits_retain(libc::PIDFD_THREAD);
        let process = || pidfd_open(Pid::from_raw(self.process()?.0)?, PidfdFlags::empty()).ok();
        pidfd_open(Pid::from_raw(self.0)?, thread).ok().or_else(process)
    }

    /// A thread of this process that can be looked through. Once the main thread has exited,
    /// `/proc` shows it with no memory and no descriptors.
    pub(crate) fn live_thread(self) -> Self {
        self.threads().find(|thread| fs::read_link(thread.path("exe")).is_ok()).unwrap_or(self)
    }

    /// All threads of this one's process.
    pub(crate) fn threads(self) -> impl Iterator<Item = Self> {
        numbers_in(&self.path("task")).map(Self)
    }

    pub(crate) fn exists(self) -> bool {
        fs::exists(self.path("")).unwrap_or(true)
    }

    /// Whether a signal or a stop waits for the thread's call to end; `None` if the thread is not
    /// asleep, or cannot be seen.
    ///
    /// The kernel tells the supervisor nothing. But a thread starts its wait interruptibly, and
    /// once disturbed goes on in the state that only a fatal signal ends, which shows as `D`.
    /// Taking a file disturbs it too, and then only its pending signals tell.
    pub(crate) fn is_signalled(self, has_taken_file: bool) -> Option<bool> {
        let state = self.state().filter(|state| matches!(state, b'S' | b'D'))?;
        if !has_taken_file {
            return Some(state == b'D');
        }
        let status = fs::read(self.path("status")).ok()?;
        let status = String::from_utf8_lossy(&status);
        let mask = |name| {
            let digits = status.lines().find_map(|line| line.strip_prefix(name))?;
            u64::from_str_radix(digits.trim(), 16).ok()
        };
        let is_pending = (mask("SigPnd:")? | mask("ShdPnd:")?) & !mask("SigBlk:")? != 0;
        // A stop signal that another thread has taken is pending nowhere, but stops all that it can.
        let mut witnesses = self.threads().take(STOP_WITNESSES);
        Some(is_pending || witnesses.any(|thread| thread.state() == Some(b'T')))
    }

    fn state(self) -> Option<u8> {
        let mut start = [0; 128];
        let stat = File::open(self.path(&format!("task/{}/stat", self.0))).ok()?;
        let len = stat.read_at(&mut start, 0).ok()?;
        // The state follows the name, which is in parentheses and may hold any byte.
        start[..len].rsplit(|&byte| byte == b')').next()?.get(1).copied()
    }

    /// The thread's id and name, for a message.
    pub(crate) fn describe(self) -> String {
        match Hidden::check_proc().ok().and_then(|()| fs::read(self.path("comm")).ok()) {
            Some(name) => {
                format!("pid {} ({:?})", self.0, String::from_utf8_lossy(&name).trim_end())
            }
            None => format!("pid {}", self.0),
        }
    }

    pub(crate) fn path(self, file: &str) -> String {
        format!("/proc/{}/{file}", self.0)
    }
}
