//! The Binder driver of Linux 6.12 as a state machine.
//!
//! The model does no I/O and reads no clock: memory, descriptors and time come from a [`Host`].
//! A front end [`open`](Driver::open)s a proc for each open device, [`attach`](Driver::attach)es a
//! task for each OS thread, and passes on its [`ioctl`](Driver::ioctl)s. Where the kernel would put
//! the thread to sleep, the answer is [`Progress::Blocked`]. After every call into the driver, the
//! front end drains [`next_woken`](Driver::next_woken) and [`resume`](Driver::resume)s each task.
//!
//! Ids are never confused with later ones: a method given a released proc or a detached task does
//! nothing, or answers `EBADF`.
//!
//! A call goes through `write` (commands), `target`, `send` (its buffer), `payload` (objects),
//! `transaction` (queueing and failure) and `read` (returns).

// `cargo fuzz` sets `fuzzing`.
#![allow(unexpected_cfgs)]

mod area;
mod event;
mod free_tree;
mod freeze;
mod hold;
mod host;
mod ioctl;
mod limits;
mod node;
mod notice;
mod payload;
mod polling;
mod proc;
mod queue;
mod read;
mod refs;
mod scatter;
mod send;
#[cfg(any(test, fuzzing))]
mod sim;
mod snapshot;
mod table;
mod target;
#[cfg(test)]
mod tests;
mod thread;
mod transaction;
mod work;
mod write;

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use softbinder_abi::kernel::{Context, Errno};

pub use event::{Arrival, Call, Endpoint, Event, Header, NodeAt, Verdict};
pub use host::{BadAddress, Host};
pub use limits::Limits;
pub use polling::Expectation;
pub use proc::Credentials;
#[cfg(fuzzing)]
pub use sim::play;
pub use snapshot::{Census, Detail};
pub use table::{ProcId, TaskId};
pub use transaction::failure_code;

use node::Node;
use notice::Notice;
use proc::{ContextManager, Proc};
use queue::Queues;
use table::{EntryId, NodeId, NoticeId, Table, TransactionId};
use thread::Thread;
use transaction::Transaction;
use work::Work;

/// One `ioctl` on the device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ioctl {
    /// A code from [`softbinder_abi::kernel::ioctl`].
    pub request: u32,
    /// The address of its argument.
    pub arg: u64,
    /// Whether the device is open with `O_NONBLOCK`.
    pub nonblocking: bool,
}

/// How far an ioctl has come.
#[derive(Debug, PartialEq, Eq)]
#[must_use]
pub enum Progress<File> {
    /// It has returned.
    Done(Result<(), Errno>),
    /// It sleeps until [`Driver::next_woken`] names its task, or [`Driver::interrupt`] ends it.
    Blocked,
    /// It needs these files open in the task's process, and then [`Driver::files_installed`].
    InstallFiles(Vec<File>),
}

/// All three Binder devices, with every process that has one open.
pub struct Driver<H: Host> {
    limits: Limits,
    procs: Table<ProcId, Proc<H::Area>>,
    threads: Table<TaskId, Thread>,
    nodes: Table<NodeId, Node>,
    notices: Table<NoticeId, Notice>,
    transactions: Table<TransactionId, Transaction<H::File>>,
    queues: Queues<Work>,
    managers: [ContextManager; Context::ALL.len()],
    /// Keyed by pid, then by the serial of the open.
    procs_by_pid: BTreeMap<(i32, u64), ProcId>,
    timers: BTreeMap<Deadline, Timer>,
    woken: VecDeque<TaskId>,
    poll_wakeups: VecDeque<TaskId>,
    /// Procs that got work while none of their threads was idle.
    pollers_due: Vec<ProcId>,
    fds_in_flight: usize,
    last_serial: u64,
    /// Scratch space for a write's commands, kept so that a call allocates nothing.
    commands: Vec<u8>,
    /// Scratch space where payloads with objects are translated.
    staging: Vec<u8>,
    /// The nodes in the payload that was translated last.
    staged_nodes: Vec<NodeAt>,
    /// Nodes that the host has yet to hear the end of.
    freed_nodes: Vec<u64>,
}

/// A time, and a serial that keeps equal times apart and in order.
type Deadline = (Duration, u64);

enum Timer {
    /// A task stops waiting for a process to become quiet enough to freeze.
    FreezeTimeout(TaskId),
    /// A call leaves its target's `delayed` queue.
    Delay(EntryId),
    /// The same for a two-way call that a hold has put there.
    HeldCall(EntryId),
    /// A held task's read may return.
    HeldRead(TaskId, Arrival),
}

impl<H: Host> Driver<H> {
    /// A driver that nobody has opened.
    pub fn new(limits: Limits) -> Self {
        Self {
            limits,
            procs: Table::new(),
            threads: Table::new(),
            nodes: Table::new(),
            notices: Table::new(),
            transactions: Table::new(),
            queues: Queues::new(),
            managers: Default::default(),
            procs_by_pid: BTreeMap::new(),
            timers: BTreeMap::new(),
            woken: VecDeque::new(),
            poll_wakeups: VecDeque::new(),
            pollers_due: Vec::new(),
            fds_in_flight: 0,
            last_serial: 0,
            commands: Vec::new(),
            staging: Vec::new(),
            staged_nodes: Vec::new(),
            freed_nodes: Vec::new(),
        }
    }

    /// When, by [`Host::now`], [`expire`](Self::expire) next has something to do.
    pub fn next_deadline(&self) -> Option<Duration> {
        self.timers.first_key_value().map(|(&(time, _), _)| time)
    }

    /// Ends the freeze timeouts, delays and holds that are due.
    pub fn expire(&mut self, host: &mut H) {
        while let Some(timer) = self.timers.first_entry()
            && timer.key().0 <= host.now()
        {
            let ((_, serial), timer) = timer.remove_entry();
            self.fire(host, serial, timer);
        }
    }

    fn fire(&mut self, host: &mut H, serial: u64, timer: Timer) {
        if let Timer::HeldCall(_) | Timer::HeldRead(..) = timer {
            host::report(host, Event::HoldEnded { hold: serial });
        }
        match timer {
            Timer::FreezeTimeout(task) => self.wake(task),
            Timer::Delay(entry) | Timer::HeldCall(entry) => self.end_delay(host, entry),
            Timer::HeldRead(task, _) => self.end_stall(task),
        }
    }

    /// A number that nothing else has had: the public id of a node or a transaction.
    fn next_serial(&mut self) -> u64 {
        self.last_serial += 1;
        self.last_serial
    }
}
