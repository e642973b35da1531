//! Holds: a host makes chosen events late, in the ways that a scheduler could.
//!
//! The kernel never reorders its queues. Events swap there because a thread loses the CPU, so each
//! hold stands for one such thread, and no hold can make an order that the kernel could not:
//!
//! - A held two-way call waits outside all queues, as if its caller had not sent it yet.
//! - Anything else goes to the thread that would read it, and that thread's read does not return.
//!   Only other threads can overtake it, so a process with one thread keeps its order.
//! - A command takes effect at once, and the ioctl that carried it does not return.

use std::collections::BTreeSet;
use std::time::Duration;

use softbinder_abi::kernel::WriteRead;
use softbinder_inspect_protocol::record::Command;

use super::host::report;
use super::ioctl::store;
use super::notice::Subject;
use super::refs::Strength;
use super::table::{EntryId, QueueId, TransactionId};
use super::thread::Pending;
use super::work::Work;
use super::{Arrival, Driver, Event, Host, Ioctl, Progress, TaskId, Timer};

/// A thread's part in holds.
#[derive(Default)]
pub(super) struct Holds {
    /// How many keep its read from returning.
    running: usize,
    /// Whether one of them began with a command, so that even an ioctl without a read waits.
    after_command: bool,
    /// Work that it took from its proc to be held with. The entry is stale once that is read.
    claimed: Option<EntryId>,
    /// The hold on its last call, which may be over.
    call: Option<u64>,
}

impl Holds {
    pub fn stall_reads(&self) -> bool {
        self.running > 0
    }

    pub fn is_late_after_command(&self) -> bool {
        self.after_command
    }
}

impl<H: Host> Driver<H> {
    /// Ends a hold before its time, unless it is over. It takes a search.
    pub fn end_hold(&mut self, host: &mut H, hold: u64) {
        let found = self.timers.extract_if(.., |&(_, serial), _| serial == hold).next();
        if let Some((_, timer)) = found {
            self.fire(host, hold, timer);
        }
    }

    /// Asks the host whether `task` is to be late for `arrival`, and sees to it.
    pub(super) fn offer_hold(&mut self, host: &mut H, task: TaskId, arrival: Arrival) -> bool {
        if !host.holding() {
            return false;
        }
        let hold = self.next_serial();
        let Some(end) = self.ask_for_hold(host, hold, task, arrival) else { return false };
        let holds = &mut self.threads[task].holds;
        holds.running += 1;
        holds.after_command |= matches!(arrival, Arrival::After { .. });
        self.timers.insert((end, hold), Timer::HeldRead(task, arrival));
        true
    }

    /// Offers a hold after the `command` that `task` is about to give for `handle`.
    pub(super) fn offer_handle_hold(
        &mut self,
        host: &mut H,
        task: TaskId,
        command: Command,
        handle: u32,
    ) {
        if host.holding()
            && let Some(it) =
                self.procs[self.threads[task].proc].handles.get(handle, Strength::Weak)
            && (command != Command::Drop || it.counts.strong == 1)
        {
            let id = self.nodes[it.node].serial;
            self.offer_hold(host, task, Arrival::After { command, id });
        }
    }

    /// Offers a hold after `task` has freed the buffer at `address`, which it is about to.
    pub(super) fn offer_free_hold(&mut self, host: &mut H, task: TaskId, address: u64) {
        if host.holding()
            && let Some(area) = &mut self.procs[self.threads[task].proc].area
            && let Some(offset) = area.freeable(address)
            && area.buffer_mut(offset).oneway
        {
            let id = area.buffer_mut(offset).transaction;
            self.offer_hold(host, task, Arrival::After { command: Command::Free, id });
        }
    }

    /// Returns from an ioctl that has no read, unless its thread is still late.
    pub(super) fn finish_late_write(
        &mut self,
        host: &mut H,
        task: TaskId,
        ioctl: Ioctl,
        args: WriteRead,
    ) -> Progress<H::File> {
        if self.threads[task].holds.is_late_after_command() {
            self.threads[task].pending = Some(Pending::Late(ioctl, args));
            return Progress::Blocked;
        }
        Progress::Done(store(host, task, ioctl.arg, &args))
    }

    /// Asks the host whether the two-way call `id` of `task` is to be late, and sees to it. A call
    /// that a verdict delays is late already.
    pub(super) fn offer_call_hold(
        &mut self,
        host: &mut H,
        task: TaskId,
        id: TransactionId,
    ) -> bool {
        if !host.holding() || self.transactions[id].not_before.is_some() {
            return false;
        }
        // It shares its call's id, under which `free_transaction` looks for its timer.
        let hold = self.transactions[id].header.id;
        let Some(end) = self.ask_for_hold(host, hold, task, Arrival::Call { call: hold }) else {
            return false;
        };
        let call = &mut self.transactions[id];
        (call.not_before, self.threads[task].holds.call) = (Some(end), Some(hold));
        let entry = self.queues.push(self.procs[call.receiver()].delayed, Work::Transaction(id));
        self.timers.insert((end, hold), Timer::HeldCall(entry));
        true
    }

    /// When the hold ends at the latest, if the host wants one.
    fn ask_for_hold(
        &self,
        host: &mut H,
        hold: u64,
        task: TaskId,
        arrival: Arrival,
    ) -> Option<Duration> {
        let thread = self.threads[task].endpoint;
        let limit = host.hold(thread, arrival)?;
        report(host, Event::Held { hold, thread, arrival });
        Some(host.now().saturating_add(limit))
    }

    /// Reports the end of any hold on a call that has failed on its way.
    pub(super) fn cancel_call_hold(&self, host: &mut H, id: TransactionId) {
        let call = &self.transactions[id];
        let timer = call.not_before.and_then(|end| self.timers.get(&(end, call.header.id)));
        if let Some(Timer::HeldCall(_)) = timer {
            report(host, Event::HoldEnded { hold: call.header.id });
        }
    }

    /// The ids of the oneway calls whose readers are held.
    pub(super) fn held_oneway_calls(&self) -> BTreeSet<u64> {
        let calls = self.timers.values().filter_map(|timer| match *timer {
            Timer::HeldRead(_, Arrival::Call { call }) => Some(call),
            _ => None,
        });
        calls.collect()
    }

    /// The first work of `queue`, if it is of a kind that a host may hold.
    pub(super) fn next_arrival(&self, queue: QueueId) -> Option<(EntryId, Arrival)> {
        let (entry, work) = self.queues.first(queue)?;
        let arrival = match work {
            Work::Transaction(id) => {
                let header = &self.transactions[id].header;
                header.is_oneway().then_some(Arrival::Call { call: header.id })
            }
            Work::Notice(id) => {
                let notice = &self.notices[id];
                (notice.subject == Subject::Death).then_some(Arrival::Death { node: notice.node })
            }
            Work::Node(id) => {
                let node = &self.nodes[id];
                node.is_due_for_release().then_some(Arrival::Release { node: node.serial })
            }
            _ => None,
        };
        Some((entry, arrival?))
    }

    /// Offers a hold on work that is meant for any thread. If it is held, `task` takes it along.
    pub(super) fn offer_claim(
        &mut self,
        host: &mut H,
        task: TaskId,
        entry: EntryId,
        arrival: Arrival,
    ) -> bool {
        let is_held = self.offer_hold(host, task, arrival);
        if is_held {
            let thread = &mut self.threads[task];
            (thread.holds.claimed, thread.process_todo) = (Some(entry), true);
            self.queues.relocate(entry, thread.todo);
            self.offer_proc_work(self.threads[task].proc);
        }
        is_held
    }

    /// Whether a held thread should first go and start another. It would do that before it looked
    /// at its work, and the new thread may be the one to overtake it. A thread that polls stays,
    /// since it may not come straight back.
    pub(super) fn spawns_before_hold(&self, task: TaskId) -> bool {
        let thread = &self.threads[task];
        thread.holds.claimed.is_some_and(|entry| self.queues.contains(entry))
            && !thread.polls
            && self.wants_another_thread(task)
    }

    pub(super) fn end_stall(&mut self, task: TaskId) {
        let holds = &mut self.threads[task].holds;
        holds.running -= 1;
        holds.after_command &= holds.stall_reads();
        self.wake(task);
    }

    /// Lets the task's held call go, because the task does something that has to come after it.
    pub(super) fn end_held_call(&mut self, host: &mut H, task: TaskId) {
        if let Some(hold) = self.threads[task].holds.call.take() {
            self.end_hold(host, hold);
        }
    }

    /// Ends the holds of a thread that leaves, and gives back what it has claimed.
    pub(super) fn abandon_holds(&mut self, host: &mut H, task: TaskId) {
        self.end_held_call(host, task);
        let thread = &mut self.threads[task];
        let (proc, holds) = (thread.proc, std::mem::take(&mut thread.holds));
        if holds.stall_reads() {
            let is_its =
                |_: &_, it: &mut _| matches!(*it, Timer::HeldRead(held, _) if held == task);
            for ((_, hold), _) in self.timers.extract_if(.., is_its) {
                report(host, Event::HoldEnded { hold });
            }
        }
        if let Some(entry) = holds.claimed.filter(|&entry| self.queues.contains(entry)) {
            self.queues.relocate(entry, self.procs[proc].todo);
            self.wake_proc(proc);
        }
    }
}
