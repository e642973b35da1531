//! The read half of `BINDER_WRITE_READ`: waiting for work and turning it into returns.

use softbinder_abi::kernel::br::*;
use softbinder_abi::kernel::{
    Errno, Reason, Refusal, TransactionData, TransactionDataSecctx, WriteRead, push,
};

use super::area::{ALIGNMENT, Hold};
use super::host::report;
use super::ioctl::store;
use super::table::TransactionId;
use super::thread::{Frame, Pending};
use super::work::{Completion, Work};
use super::{Driver, Event, Host, Ioctl, Progress, TaskId};

const CODE_SIZE: u64 = size_of::<u32>() as u64;

/// Work is taken only while the largest return would still fit.
const LARGEST_RETURN: u64 = CODE_SIZE + size_of::<TransactionDataSecctx>() as u64;

/// A thread keeps this much scratch space between reads.
const KEPT_RETURNS: usize = 1024;

/// A read under way. Its returns are collected here and written to the task once.
pub(super) struct Read {
    ioctl: Ioctl,
    args: WriteRead,
    returns: Vec<u8>,
    /// Decided before each wait: a thread in a call, or with work of its own, takes none.
    pub takes_proc_work: bool,
}

impl Read {
    fn position(&self) -> u64 {
        self.args.read_consumed.wrapping_add(self.returns.len() as u64)
    }

    /// As in the kernel, a position that is already past the end counts as having room.
    fn is_full(&self) -> bool {
        self.args.read_size.wrapping_sub(self.position()) < LARGEST_RETURN
    }
}

/// Why a read stopped taking work.
enum Stop {
    /// There was nothing to tell after all, so it waits again.
    Empty,
    /// It has what it will return.
    Finished,
    /// It ends with this transaction.
    At(TransactionId),
}

impl<H: Host> Driver<H> {
    pub(super) fn start_read(
        &mut self,
        host: &mut H,
        task: TaskId,
        ioctl: Ioctl,
        args: WriteRead,
    ) -> Progress<H::File> {
        let takes_proc_work = self.available_for_proc_work(task);
        if takes_proc_work && !ioctl.nonblocking {
            self.note_wait_for_work(task);
        }
        let thread = &mut self.threads[task];
        thread.oneway_node.take_if(|_| takes_proc_work);
        let returns = std::mem::take(&mut thread.returns);
        let mut read = Read { ioctl, args, returns, takes_proc_work };
        if args.read_consumed == 0 {
            push(&mut read.returns, BR_NOOP, &());
            // A bad buffer must fail before it costs any work. Trying it once is enough, and
            // spares the usual read a copy.
            if thread.proven_read_buffer != Some(args.read_buffer)
                && let Err(errno) = store(host, task, args.read_buffer, &BR_NOOP)
            {
                return self.end_read(host, task, read, Err(errno));
            }
            thread.proven_read_buffer = Some(args.read_buffer);
        }
        self.continue_read(host, task, read)
    }

    /// Waits for work if there is none, and takes it if there is.
    pub(super) fn continue_read(
        &mut self,
        host: &mut H,
        task: TaskId,
        mut read: Read,
    ) -> Progress<H::File> {
        while self.has_work(task, read.takes_proc_work) {
            self.stop_idling(task);
            match self.take_work(host, task, &mut read) {
                Stop::Empty => read.takes_proc_work = self.available_for_proc_work(task),
                stop => return self.proceed(host, task, read, stop),
            }
        }
        if self.threads[task].holds.stall_reads() {
            // It stands for a thread without a CPU, so even a nonblocking read waits.
            if read.args.read_consumed == 0 && self.spawns_before_hold(task) {
                return self.proceed(host, task, read, Stop::Finished);
            }
        } else if read.ioctl.nonblocking {
            return self.end_read(host, task, read, Err(Errno::AGAIN));
        } else if read.takes_proc_work && self.available_for_proc_work(task) {
            // Only a paused thread can have been given work and still have to wait.
            self.start_idling(task);
        }
        self.threads[task].pending = Some(Pending::Work(read));
        Progress::Blocked
    }

    pub(super) fn finish_install(
        &mut self,
        host: &mut H,
        task: TaskId,
        mut read: Read,
        id: TransactionId,
        fds: Option<&[u32]>,
    ) -> Progress<H::File> {
        let transaction = &self.transactions[id];
        if let Some(fds) = fds.filter(|fds| fds.len() == transaction.fd_slots.len()) {
            let area = self.procs[self.threads[task].proc].mapped_area();
            for (slot, &fd) in transaction.fd_slots.iter().zip(fds) {
                area.bytes_mut(transaction.buffer + slot.offset, size_of::<u32>())
                    .copy_from_slice(&fd.to_ne_bytes());
                if slot.in_array {
                    area.buffer_mut(transaction.buffer).holds.push(Hold::Fd(fd));
                }
            }
            return self.deliver(host, task, read, id);
        }

        let is_reply = transaction.header.reply_to.is_some();
        let refusal = Refusal::new(Reason::FdsNotInstalled, transaction.header.to_pid);
        self.drop_undeliverable(host, task, id, refusal);
        let stop = if is_reply {
            self.threads[task].refusal = Some(refusal);
            push(&mut read.returns, BR_FAILED_REPLY, &());
            Stop::Finished
        } else {
            self.take_work(host, task, &mut read)
        };
        self.proceed(host, task, read, stop)
    }

    /// Returns from the ioctl, with the consumed counts written back.
    pub(super) fn end_read(
        &mut self,
        host: &mut H,
        task: TaskId,
        mut read: Read,
        outcome: Result<(), Errno>,
    ) -> Progress<H::File> {
        self.stop_idling(task);
        read.returns.clear();
        read.returns.shrink_to(KEPT_RETURNS);
        self.threads[task].returns = read.returns;
        self.offer_proc_work(self.threads[task].proc);
        Progress::Done(store(host, task, read.ioctl.arg, &read.args).and(outcome))
    }

    fn take_work(&mut self, host: &mut H, task: TaskId, read: &mut Read) -> Stop {
        let (proc, own) = (self.threads[task].proc, self.threads[task].todo);
        let shared = self.procs[proc].todo;
        loop {
            let queue =
                if self.queues.is_empty(own) && read.takes_proc_work { shared } else { own };
            if read.is_full() && !self.queues.is_empty(queue) {
                return Stop::Finished;
            }
            if host.holding()
                && queue == shared
                && let Some((entry, arrival)) = self.next_arrival(shared)
            {
                // Earlier returns must not be held with it, so it is left for the next read.
                if read.position() > CODE_SIZE {
                    return Stop::Finished;
                } else if self.offer_claim(host, task, entry, arrival) {
                    return Stop::Empty;
                }
            }
            let work = self.queues.pop(queue);
            let thread = &mut self.threads[task];
            thread.process_todo &= !self.queues.is_empty(own);
            match work {
                None if read.position() == CODE_SIZE && !thread.looper_need_return => {
                    return Stop::Empty;
                }
                None => return Stop::Finished,
                Some(work) => {
                    if let Some(stop) = self.read_work(task, work, &mut read.returns) {
                        return stop;
                    }
                }
            }
        }
    }

    /// Appends the returns for `work`, and says if the read must end with it.
    fn read_work(&mut self, task: TaskId, work: Work, returns: &mut Vec<u8>) -> Option<Stop> {
        let thread = &mut self.threads[task];
        let proc = &mut self.procs[thread.proc];
        match work {
            Work::Transaction(id) => return Some(Stop::At(id)),
            Work::Complete(completion) => {
                proc.unread -= 1;
                let command = match completion {
                    Completion::SpamSuspect if proc.oneway_spam_detection => BR_ONEWAY_SPAM_SUSPECT,
                    Completion::PendingFrozen => BR_TRANSACTION_PENDING_FROZEN,
                    _ => BR_TRANSACTION_COMPLETE,
                };
                push(returns, command, &());
            }
            Work::ReturnError(command) => {
                thread.return_error = false;
                push(returns, command, &());
            }
            Work::ReplyError(command) => {
                thread.reply_error = false;
                push(returns, command, &());
            }
            Work::Cleared { command, cookie } => {
                proc.unread -= 1;
                push(returns, command, &cookie);
            }
            Work::Node(node) => self.read_node_work(node, returns),
            // Its handler may make calls, whose returns must not find older ones in their way.
            Work::Notice(notice) => {
                self.read_notice(notice, returns);
                return Some(Stop::Finished);
            }
        }
        None
    }

    fn proceed(
        &mut self,
        host: &mut H,
        task: TaskId,
        mut read: Read,
        stop: Stop,
    ) -> Progress<H::File> {
        match stop {
            Stop::Empty => {
                read.takes_proc_work = self.available_for_proc_work(task);
                self.continue_read(host, task, read)
            }
            Stop::Finished => {
                let outcome = self.write_returns(host, task, &mut read);
                self.end_read(host, task, read, outcome)
            }
            Stop::At(id) if self.transactions[id].files.is_empty() => {
                self.deliver(host, task, read, id)
            }
            Stop::At(id) => {
                self.threads[task].pending = Some(Pending::Files(read, id));
                Progress::InstallFiles(self.take_files(id))
            }
        }
    }

    fn deliver(
        &mut self,
        host: &mut H,
        task: TaskId,
        mut read: Read,
        id: TransactionId,
    ) -> Progress<H::File> {
        self.describe(task, id, &mut read.returns);
        let outcome = self.write_returns(host, task, &mut read);
        let (thread, transaction) = (&mut self.threads[task], &mut self.transactions[id]);
        if outcome.is_err() {
            // The buffer stays, unknown to its owner, as it does in the kernel.
            self.cancel(
                host,
                id,
                Refusal::new(Reason::BadAddress, self.threads[task].endpoint.pid),
            );
            return self.end_read(host, task, read, outcome);
        }
        self.procs[thread.proc].mapped_area().buffer_mut(transaction.buffer).allow_user_free = true;
        let is_reply = transaction.header.reply_to.is_some();
        report(host, Event::Delivered { id: transaction.header.id, to: thread.endpoint, is_reply });
        if transaction.header.is_two_way() {
            (transaction.to_thread, transaction.moved_at) = (Some(task), host.now());
            thread.transaction_stack.push(Frame::Serving(id));
        } else if let Some(node) = self.free_transaction(id).node
            && let Some(turn) = &mut self.nodes[node].async_transaction
        {
            (turn.read_by, turn.moved_at) = (Some(task), host.now());
            self.threads[task].oneway_node = Some(node);
        }
        self.end_read(host, task, read, outcome)
    }

    /// Appends the return that hands over a transaction.
    fn describe(&mut self, task: TaskId, id: TransactionId, returns: &mut Vec<u8>) {
        let sent = &self.transactions[id];
        let area = self.procs[self.threads[task].proc].mapped_area();
        let object = sent.node.map(|node| self.nodes[node].object).unwrap_or_default();
        let offsets = (sent.header.data_size as usize).next_multiple_of(ALIGNMENT);
        let transaction = TransactionData {
            target: object.ptr,
            cookie: object.cookie,
            code: sent.header.code,
            flags: sent.header.flags,
            sender_pid: if sent.from.is_some() { sent.header.from.pid } else { 0 },
            sender_euid: sent.header.euid,
            data_size: sent.header.data_size,
            offsets_size: sent.offsets_size,
            buffer: area.address(sent.buffer),
            offsets: area.address(sent.buffer + offsets),
        };
        match (sent.node, sent.security_context) {
            (None, _) => push(returns, BR_REPLY, &transaction),
            (Some(_), None) => push(returns, BR_TRANSACTION, &transaction),
            (Some(_), Some(offset)) => {
                let secctx = area.address(sent.buffer + offset);
                push(
                    returns,
                    BR_TRANSACTION_SEC_CTX,
                    &TransactionDataSecctx { transaction, secctx },
                );
            }
        }
    }

    /// Writes the returns to the task. If the pool has just lost its last idle thread, the first
    /// word of the buffer becomes a request for another.
    fn write_returns(&mut self, host: &mut H, task: TaskId, read: &mut Read) -> Result<(), Errno> {
        let spawn = self.wants_another_thread(task);
        let thread = &mut self.threads[task];
        let proc = &mut self.procs[thread.proc];
        let WriteRead { read_buffer, read_consumed: start, .. } = read.args;
        if spawn && start == 0 {
            read.returns[..CODE_SIZE as usize].copy_from_slice(&BR_SPAWN_LOOPER.to_ne_bytes());
        }
        if !read.returns.is_empty() {
            host.copy_to_user(task, read_buffer.wrapping_add(start), &read.returns)
                .inspect_err(|_| thread.proven_read_buffer = None)?;
        }
        read.args.read_consumed = read.position();
        proc.pool.requested |= spawn;
        if spawn && start != 0 {
            store(host, task, read_buffer, &BR_SPAWN_LOOPER)?;
        }
        Ok(())
    }
}
