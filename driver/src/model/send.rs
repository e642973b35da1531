//! `BC_TRANSACTION` and `BC_REPLY`: accepting or refusing the transaction.
//!
//! The checks run in the kernel's order, because the first that fails decides the errno.

use std::ffi::CStr;
use std::sync::Arc;
use std::time::Duration;

use softbinder_abi::kernel::br::{BR_OK, BR_TRANSACTION_COMPLETE};
use softbinder_abi::kernel::{
    Errno, ExtendedError, ObjectFlags, Reason, Refusal, TransactionDataSg, TransactionFlags,
};
use softbinder_inspect_protocol::record::Command;

use super::area::{Allocation, Buffer};
use super::host::report;
use super::limits::admit;
use super::payload::{Layout, Payload};
use super::table::TransactionId;
use super::target::Target;
use super::thread::{Frame, NO_ERROR};
use super::transaction::{Transaction, failure_code};
use super::work::{Completion, Work};
use super::{Arrival, Call, Driver, Event, Header, Host, ProcId, TaskId, Verdict};

#[derive(Clone, Copy)]
pub(super) enum Direction {
    Call,
    Reply,
}

/// A refusal, with the errno that the kernel puts in the extended error.
pub(super) struct Failure {
    refusal: Refusal,
    errno: Option<Errno>,
}

impl Failure {
    pub fn new(reason: Reason, pid: i32, errno: impl Into<Option<Errno>>) -> Self {
        Self { refusal: Refusal::new(reason, pid), errno: errno.into() }
    }

    /// Names the handle, descriptor or offset that is at fault.
    pub fn about(mut self, number: impl Into<u64>) -> Self {
        self.refusal.needed = number.into();
        self
    }
}

/// A limit looks to a client like a kernel that is out of memory.
impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        Self { refusal, errno: Some(Errno::NOMEM) }
    }
}

impl<H: Host> Driver<H> {
    /// Returns the size of the buffer that it filled.
    pub(super) fn send(
        &mut self,
        host: &mut H,
        task: TaskId,
        direction: Direction,
        request: &TransactionDataSg,
    ) -> usize {
        self.end_held_call(host, task);
        let id = self.next_serial();
        let thread = &mut self.threads[task];
        let proc = &self.procs[thread.proc];
        thread.extended_error = ExtendedError { id: id as u32, ..NO_ERROR };
        thread.refusal = None;
        let mut header = Header {
            id,
            reply_to: None,
            context: proc.context,
            from: thread.endpoint,
            euid: proc.euid,
            to_pid: 0,
            to_tid: None,
            node: None,
            to_manager: false,
            code: request.transaction.code,
            flags: request.transaction.flags,
            data_size: request.transaction.data_size,
        };

        let mut answered = None;
        let target = match direction {
            Direction::Call => {
                self.find_callee(task, request.transaction.target as u32, &mut header)
            }
            Direction::Reply => {
                answered = self.serving(task);
                self.find_caller(task, &mut header)
            }
        };
        let sent = target.and_then(|target| self.transfer(host, task, target, header, request));
        sent.unwrap_or_else(|failure| {
            self.refuse(host, task, header, answered, failure);
            0
        })
    }

    pub(super) fn admit_work(&self, proc: ProcId) -> Result<(), Refusal> {
        let proc = &self.procs[proc];
        admit(proc.unread, self.limits.queued_work, Reason::TooMuchWork, proc.pid)
    }

    /// Fills a buffer in the target's area and, if nothing stands in the way, sends it off.
    fn transfer(
        &mut self,
        host: &mut H,
        task: TaskId,
        target: Target,
        header: Header,
        request: &TransactionDataSg,
    ) -> Result<usize, Failure> {
        let sender = self.threads[task].proc;
        self.admit_work(sender)?;
        let (layout, Allocation { offset, spam_suspect }) =
            self.allocate(sender, target, &header, request)?;

        let mut payload = Payload::new(task, target.proc, target.accepts_fds, offset, layout);
        let filled = self.fill_buffer(host, &mut payload, request);
        self.procs[target.proc].mapped_area().buffer_mut(offset).holds = payload.holds;
        let delay = filled
            .and_then(|()| self.approve(host, target, header, offset, layout))
            .inspect_err(|_| self.release_buffer(target.proc, offset))?;

        let receiver = &mut self.procs[target.proc];
        receiver.outstanding_txns += 1;
        receiver.fds_in_flight += payload.files.len();
        self.fds_in_flight += payload.files.len();
        let completion = match (header.is_oneway() && receiver.is_frozen, spam_suspect) {
            (true, _) => Completion::PendingFrozen,
            (false, true) => Completion::SpamSuspect,
            (false, false) => Completion::Plain,
        };
        let sent_at = host.now();
        let from_parent = target.serving.filter(|_| header.is_two_way());
        let id = self.transactions.insert(Transaction {
            header,
            sent_at,
            moved_at: sent_at,
            not_before: delay.map(|delay| sent_at.saturating_add(delay)),
            from: header.is_two_way().then_some(task),
            from_parent,
            depth: self.depth_under(from_parent),
            to_proc: Some(target.proc),
            to_thread: None,
            node: target.node,
            buffer: offset,
            offsets_size: layout.offsets_size as u64,
            security_context: layout.label_start,
            files: payload.files,
            fd_slots: payload.fd_slots,
        });
        self.dispatch(host, task, target, id, completion);
        Ok(layout.size)
    }

    /// Makes the buffer, with the sender's label in it if the called node wants that.
    fn allocate(
        &mut self,
        sender: ProcId,
        target: Target,
        header: &Header,
        request: &TransactionDataSg,
    ) -> Result<(Layout, Allocation), Failure> {
        let pid = header.to_pid;
        let wants_label = |node| self.nodes[node].flags.contains(ObjectFlags::TXN_SECURITY_CTX);
        let label = match &self.procs[sender].label {
            _ if !target.node.is_some_and(wants_label) => None,
            Some(label) => Some(Arc::clone(label)),
            None => return Err(Failure::new(Reason::NoSecurityContext, pid, Errno::OPNOTSUPP)),
        };
        let label = label.as_deref().map_or(&[][..], CStr::to_bytes_with_nul);
        let area = self.procs[target.proc].area.as_mut();
        let area = area.ok_or(Failure::new(Reason::NoArea, pid, Errno::SRCH))?;
        let layout = Layout::new(request, label.len()).ok_or_else(|| {
            let refusal = Refusal::new(Reason::TooLarge, pid);
            let refusal = refusal.with_sizes(u64::MAX, 0, area.capacity() as u64);
            Failure { refusal, errno: Some(Errno::INVAL) }
        })?;
        admit(area.buffer_count(), self.limits.buffers, Reason::TooManyBuffers, pid)?;
        let buffer = Buffer {
            transaction: header.id,
            sender_pid: header.from.pid,
            target_node: target.node,
            oneway: header.is_oneway(),
            clear_on_free: header.flags.contains(TransactionFlags::CLEAR_BUF),
            allow_user_free: false,
            holds: Vec::new(),
        };
        let allocation = area.allocate(layout.size, buffer).map_err(|mut refusal| {
            refusal.pid = pid;
            Failure { refusal, errno: Some(Errno::NOSPC) }
        })?;
        if let Some(node) = target.node {
            self.nodes[node].local_refs.strong += 1;
        }
        if let Some(start) = layout.label_start {
            area.bytes_mut(allocation.offset + start, label.len()).copy_from_slice(label);
        }
        Ok((layout, allocation))
    }

    /// The last word on a filled buffer: the host's, and then a frozen target's. Returns the delay.
    fn approve(
        &mut self,
        host: &mut H,
        target: Target,
        header: Header,
        offset: usize,
        layout: Layout,
    ) -> Result<Option<Duration>, Failure> {
        let receiver = &mut self.procs[target.proc];
        let area = receiver.area.as_ref();
        let bytes = |start, len| area.map_or(&[][..], |area| area.bytes(offset + start, len));
        let shown = |start, len| if target.secret { &[] } else { bytes(start, len) };
        let call = Call {
            header,
            data: shown(0, layout.data_size),
            offsets: shown(layout.offsets_start, layout.offsets_size),
            buffers: shown(layout.scatter_start, layout.scatter_size),
            nodes: if target.secret { &[] } else { &self.staged_nodes },
            whole: (bytes(0, layout.data_size), &self.staged_nodes),
        };
        let (is_call, pid) = (target.node.is_some(), header.to_pid);

        let verdict =
            if is_call && host.watching() { host.screen(&call) } else { Verdict::Deliver };
        let delay = match verdict {
            Verdict::Deliver => None,
            Verdict::Delay(delay) => Some(delay),
            Verdict::FailFrozen => return Err(Failure::new(Reason::Frozen, pid, None)),
            Verdict::FailDead => return Err(Failure::new(Reason::Dead, pid, Errno::INVAL)),
            Verdict::FailTooLarge => {
                let capacity = receiver.mapped_area().capacity() as u64;
                // Enough over the capacity that the message shows two different sizes.
                let needed = (capacity + capacity / 4 + 1).max(layout.size as u64);
                let refusal =
                    Refusal::new(Reason::TooLarge, pid).with_sizes(needed, capacity, capacity);
                return Err(Failure { refusal, errno: Some(Errno::NOSPC) });
            }
        };
        if is_call && receiver.is_frozen {
            if header.is_two_way() {
                receiver.sync_recv = true;
                return Err(Failure::new(Reason::Frozen, pid, None));
            }
            receiver.async_recv = true;
        }
        report(host, Event::Sent(call));
        Ok(delay)
    }

    fn dispatch(
        &mut self,
        host: &mut H,
        task: TaskId,
        target: Target,
        id: TransactionId,
        completion: Completion,
    ) {
        self.procs[self.threads[task].proc].unread += 1;
        let header = self.transactions[id].header;
        if header.is_two_way() {
            // The caller sleeps on, and hears of the completion together with the reply.
            self.defer_for_thread(task, Work::Complete(completion));
            self.threads[task].transaction_stack.push(Frame::Calling(id));
        } else {
            self.give_to_self(task, Work::Complete(completion));
        }
        if header.is_oneway() {
            self.offer_hold(host, task, Arrival::Return { call: header.id });
        }

        match target {
            Target { node: None, serving: Some(call), .. } => {
                let answered = self.free_transaction(call);
                let caller = answered.from.expect("a reply has a caller");
                let top = self.threads[caller].transaction_stack.pop();
                debug_assert_eq!(top, Some(Frame::Calling(call)));
                self.give_to_thread(caller, Work::Transaction(id));
                let call = answered.header.id;
                self.offer_hold(host, task, Arrival::After { command: Command::Answer, id: call });
                self.offer_hold(host, caller, Arrival::Return { call });
            }
            _ if header.is_two_way() && self.offer_call_hold(host, task, id) => {}
            _ => self.queue_call(host, id),
        }
    }

    /// A failed reply is its caller's failure: the replier is told that all went well.
    fn refuse(
        &mut self,
        host: &mut H,
        task: TaskId,
        header: Header,
        answered: Option<TransactionId>,
        Failure { refusal, errno }: Failure,
    ) {
        report(host, Event::Refused { header, refusal });
        let command = failure_code(&refusal);
        let param = errno.map_or(0, |errno| -errno.raw_os_error());
        let error = ExtendedError { id: header.id as u32, command, param };
        let thread = &mut self.threads[task];
        (thread.return_error, thread.refusal) = (true, Some(refusal));
        let Some(call) = answered else {
            thread.extended_error = error;
            return self.give_to_self(task, Work::ReturnError(command));
        };
        if let Some(caller) = self.transactions[call].from
            && self.threads[caller].extended_error.command == BR_OK
        {
            self.threads[caller].extended_error = error;
        }
        self.give_to_self(task, Work::ReturnError(BR_TRANSACTION_COMPLETE));
        self.cancel(host, call, refusal);
    }
}
