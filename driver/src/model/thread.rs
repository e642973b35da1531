//! Threads: their queues and call stacks, how they sleep and wake, and how they leave.

use softbinder_abi::kernel::br::BR_OK;
use softbinder_abi::kernel::{ExtendedError, Reason, Refusal, WriteRead};

use super::freeze::Freezing;
use super::hold::Holds;
use super::host::report;
use super::limits::admit;
use super::polling::Habits;
use super::read::Read;
use super::table::{NodeId, QueueId, TransactionId};
use super::{Driver, Endpoint, Event, Host, Ioctl, ProcId, TaskId};

pub(super) const NO_ERROR: ExtendedError = ExtendedError { id: 0, command: BR_OK, param: 0 };

/// A two-way call that a thread takes part in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Frame {
    Calling(TransactionId),
    Serving(TransactionId),
}

/// An ioctl that has not returned yet.
pub(super) enum Pending {
    Work(Read),
    Files(Read, TransactionId),
    Freeze(Freezing),
    /// A write that is done, and whose thread a hold makes late.
    Late(Ioctl, WriteRead),
}

/// What a thread has said about its part in the pool.
#[derive(Clone, Copy, Default)]
pub(super) struct Looper {
    pub registered: bool,
    pub entered: bool,
    pub exited: bool,
}

impl Looper {
    /// Leaving the pool changes nothing in how the kernel treats a thread.
    pub fn has_joined(self) -> bool {
        self.registered || self.entered
    }
}

/// A task, and the kernel's `binder_thread` for it. `BINDER_THREAD_EXIT` makes it as good as new.
pub(super) struct Thread {
    pub proc: ProcId,
    pub endpoint: Endpoint,
    /// Whether the kernel would have a `binder_thread` for it.
    pub known: bool,
    pub todo: QueueId,
    /// Whether `todo` holds anything that is worth returning from a read for.
    pub process_todo: bool,
    /// The current or next read returns even with nothing to tell.
    pub looper_need_return: bool,
    pub looper: Looper,
    /// Whether it has polled the device, or is taken to by its `habits`.
    pub polls: bool,
    pub habits: Habits,
    /// Whether it is in its proc's `waiting_threads`.
    pub idle: bool,
    pub transaction_stack: Vec<Frame>,
    /// The node whose oneway call it has read, until it asks for the proc's work again. Only
    /// snapshots use it: the kernel does not know who serves a oneway call.
    pub oneway_node: Option<NodeId>,
    /// Whether `todo` holds a `ReturnError`.
    pub return_error: bool,
    /// Whether `todo` holds a `ReplyError`. There is room for one; a second is lost.
    pub reply_error: bool,
    pub extended_error: ExtendedError,
    pub refusal: Option<Refusal>,
    pub pending: Option<Pending>,
    pub holds: Holds,
    /// Whether it is in the driver's `woken`.
    woken: bool,
    /// Whether it is in the driver's `poll_wakeups`.
    pub poll_woken: bool,
    /// Scratch space for a read's returns.
    pub returns: Vec<u8>,
    /// The read buffer that was last written with success.
    pub proven_read_buffer: Option<u64>,
}

impl Thread {
    fn new(proc: ProcId, endpoint: Endpoint, todo: QueueId) -> Self {
        Self {
            proc,
            endpoint,
            known: false,
            todo,
            process_todo: false,
            looper_need_return: true,
            looper: Looper::default(),
            polls: false,
            habits: Habits::default(),
            idle: false,
            transaction_stack: Vec::new(),
            oneway_node: None,
            return_error: false,
            reply_error: false,
            extended_error: NO_ERROR,
            refusal: None,
            pending: None,
            holds: Holds::default(),
            woken: false,
            poll_woken: false,
            returns: Vec::new(),
            proven_read_buffer: None,
        }
    }

    pub fn calls_under_way(&self) -> usize {
        self.transaction_stack.iter().filter(|frame| matches!(frame, Frame::Calling(_))).count()
    }

    pub fn is_asleep(&self) -> bool {
        matches!(self.pending, Some(Pending::Work(_) | Pending::Freeze(_) | Pending::Late(..)))
    }
}

impl<H: Host> Driver<H> {
    /// Gives an OS thread a way into `proc`.
    pub fn attach(&mut self, proc: ProcId, tid: i32) -> Result<TaskId, Refusal> {
        let owner = self.procs.get_mut(proc).ok_or(Refusal::new(Reason::Dead, 0))?;
        let pid = owner.pid;
        admit(owner.threads.len(), self.limits.threads, Reason::TooManyThreads, pid)?;
        let thread = Thread::new(proc, Endpoint { pid, tid }, self.queues.create());
        let task = self.threads.insert(thread);
        owner.threads.insert((tid, task));
        Ok(task)
    }

    /// Ends a task as `BINDER_THREAD_EXIT` would, abandoning any ioctl that it is in.
    pub fn detach(&mut self, host: &mut H, task: TaskId) {
        let Some(thread) = self.threads.get_mut(task) else { return };
        match thread.pending.take() {
            Some(Pending::Files(_, id)) => {
                let refusal = Refusal::new(Reason::Dead, thread.endpoint.pid);
                self.drop_undeliverable(host, task, id, refusal);
            }
            Some(Pending::Freeze(freezing)) => self.abandon_freeze(task, &freezing),
            Some(Pending::Work(_)) => self.stop_idling(task),
            Some(Pending::Late(..)) | None => {}
        }
        self.exit_thread(host, task);
        let thread = self.threads.remove(task);
        self.queues.destroy(thread.todo);
        self.procs[thread.proc].threads.remove(&(thread.endpoint.tid, task));
        // It may have been woken for the proc's work, which must not be left lying.
        self.offer_proc_work(thread.proc);
    }

    /// Takes note that a task's thread has vanished. The kernel learns of that only as a signal, so
    /// a task that did not say `BINDER_THREAD_EXIT` stays, with its calls, until its proc's release.
    pub fn abandon(&mut self, host: &mut H, task: TaskId) {
        let known = self.threads.get_mut(task).is_some_and(|thread| thread.known);
        if !known || matches!(self.threads[task].pending, Some(Pending::Files(..))) {
            self.detach(host, task);
        } else if self.threads[task].pending.is_some() {
            let _ = self.interrupt(host, task);
        }
    }

    /// A blocked task that may now get further, if it is [`resume`](Self::resume)d.
    pub fn next_woken(&mut self) -> Option<TaskId> {
        loop {
            let task = self.woken.pop_front()?;
            if let Some(thread) = self.threads.get_mut(task) {
                thread.woken = false;
                if thread.is_asleep() {
                    return Some(task);
                }
            }
        }
    }

    /// Why the task's last transaction failed, whether at once or for want of a reply; or which
    /// limit its ioctl has met since. Each new transaction clears it.
    pub fn last_refusal(&self, task: TaskId) -> Option<Refusal> {
        self.threads.get(task)?.refusal
    }

    pub(super) fn wake(&mut self, task: TaskId) {
        let thread = &mut self.threads[task];
        if thread.is_asleep() && !std::mem::replace(&mut thread.woken, true) {
            self.woken.push_back(task);
        }
        self.wake_poller(task);
    }

    pub(super) fn available_for_proc_work(&self, task: TaskId) -> bool {
        let thread = &self.threads[task];
        thread.transaction_stack.is_empty() && self.queues.is_empty(thread.todo)
    }

    pub(super) fn has_work(&self, task: TaskId, takes_proc_work: bool) -> bool {
        let thread = &self.threads[task];
        let proc = &self.procs[thread.proc];
        let has_proc_work = takes_proc_work && !self.queues.is_empty(proc.todo);
        (thread.process_todo || thread.looper_need_return || has_proc_work)
            && !proc.paused
            && !thread.holds.stall_reads()
    }

    /// Whether the task's next return should ask for a thread, as the pool has no idle one.
    pub(super) fn wants_another_thread(&self, task: TaskId) -> bool {
        let thread = &self.threads[task];
        let proc = &self.procs[thread.proc];
        thread.looper.has_joined()
            && proc.waiting_threads.is_empty()
            && !proc.pool.requested
            && proc.pool.started < proc.pool.max_threads
    }

    /// Wakes another thread if the proc has work left.
    pub(super) fn offer_proc_work(&mut self, proc: ProcId) {
        if !self.queues.is_empty(self.procs[proc].todo) {
            self.wake_proc(proc);
        }
    }

    /// Claims the most recently idle thread.
    pub(super) fn select_thread(&mut self, proc: ProcId) -> Option<TaskId> {
        let task = self.procs[proc].waiting_threads.pop()?;
        self.threads[task].idle = false;
        Some(task)
    }

    pub(super) fn start_idling(&mut self, task: TaskId) {
        let thread = &mut self.threads[task];
        if !std::mem::replace(&mut thread.idle, true) {
            self.procs[thread.proc].waiting_threads.push(task);
        }
    }

    pub(super) fn stop_idling(&mut self, task: TaskId) {
        let thread = &mut self.threads[task];
        if std::mem::take(&mut thread.idle) {
            self.procs[thread.proc].waiting_threads.retain(|&waiting| waiting != task);
        }
    }

    /// `BINDER_THREAD_EXIT`.
    ///
    /// Only a call at the top of the stack fails now. One further down fails when the failure of
    /// the calls made on its behalf has unwound to it.
    pub(super) fn exit_thread(&mut self, host: &mut H, task: TaskId) {
        self.abandon_holds(host, task);
        let is_poller = self.is_poller(task);
        let thread = &mut self.threads[task];
        let fresh = Thread::new(thread.proc, thread.endpoint, thread.todo);
        let Thread { proc, endpoint, known, todo, transaction_stack, .. } =
            std::mem::replace(thread, fresh);
        if is_poller {
            self.procs[proc].pollers.retain(|&poller| poller != task);
        }
        for &frame in &transaction_stack {
            match frame {
                Frame::Calling(id) => self.transactions[id].from = None,
                Frame::Serving(id) => {
                    let call = &mut self.transactions[id];
                    (call.to_proc, call.to_thread) = (None, None);
                    self.procs[proc].outstanding_txns -= 1;
                }
            }
        }
        if let Some(&Frame::Serving(id)) = transaction_stack.last() {
            self.cancel_as_dead(host, id);
        }
        self.discard_work(host, proc, todo);
        if known {
            report(host, Event::ThreadExited(endpoint));
        }
        self.report_freed_nodes(host);
    }
}
