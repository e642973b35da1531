//! Puts calls together from records.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::rc::Rc;

use softbinder_abi::kernel::br::BR_DEAD_REPLY;
use softbinder_abi::kernel::{Reason, Refusal, TransactionFlags};
use softbinder_inspect_protocol::record::{Arrival, Event, Payload, Record, ThreadId};
use softbinder_inspect_protocol::token::interface_token;

use super::call::{Call, Message, Outcome, Thread};
use super::hidl::Buffers;
use super::hold::{Hold, Subject};
use super::{Filter, Happening};
use crate::Schema;
use crate::parcel::Node;

/// Beyond this many open calls or holds, the oldest is given up. Dropped events leave calls open for ever.
const MAX_OPEN_CALLS: usize = 1 << 16;

pub struct Assembler<'a> {
    schema: &'a Schema,
    filter: Filter,
    threads: HashMap<ThreadId, Rc<Thread>>,
    nodes: HashMap<u64, Rc<Node>>,
    open: BTreeMap<u64, Call>,
    holds: BTreeMap<u64, Hold>,
    /// The call that ended last. A hold on its return is recorded right after that.
    just_ended: Option<(u64, Subject)>,
    /// The call that a fault has struck, whose record comes next, and the fault.
    struck: Option<(u64, u64)>,
    /// The call whose reply comes next, and the buffers of that.
    reply_buffers: Option<(u64, Buffers)>,
    /// Calls with lower numbers have been reported as overdue, if they were.
    next_overdue: u64,
    is_of_first_release: bool,
    pub happenings: VecDeque<Happening>,
}

impl<'a> Assembler<'a> {
    pub fn new(schema: &'a Schema, filter: Filter) -> Self {
        Self {
            schema,
            filter,
            threads: HashMap::new(),
            nodes: HashMap::new(),
            open: BTreeMap::new(),
            holds: BTreeMap::new(),
            just_ended: None,
            struck: None,
            reply_buffers: None,
            next_overdue: 0,
            is_of_first_release: true,
            happenings: VecDeque::new(),
        }
    }

    /// Takes the next record. Returns false if it belongs to a call that the filter leaves out.
    pub fn feed(&mut self, &Record { time, ref event }: &Record<'_>) -> bool {
        match *event {
            Event::Start { .. } | Event::End => {}
            Event::Android { .. } => self.is_of_first_release = false,
            Event::Dropped { events } => {
                let unfinished = self.open.values_mut().filter(|call| call.finished.is_none());
                unfinished.for_each(|call| call.outcome = Outcome::Unknown);
                self.happenings.push_back(Happening::Dropped { time, events });
            }
            Event::Thread { thread, process_name, name } => {
                let (process_name, name) = (process_name.to_owned(), name.to_owned());
                let process = Thread {
                    id: ThreadId { tid: 0, ..thread },
                    process_name: process_name.clone(),
                    name: String::new(),
                };
                self.threads.insert(process.id, Rc::new(process));
                self.threads.insert(thread, Rc::new(Thread { id: thread, process_name, name }));
            }
            Event::Node { node, service, interface } => {
                let (service, interface) = (service.map(Into::into), interface.map(Into::into));
                self.nodes.insert(node, Rc::new(Node { id: node, service, interface }));
            }
            Event::Call { id, from, to_pid, node, code, ref payload } => {
                let (target, token) = (self.node(node), interface_token(payload.data));
                let call = Call {
                    id,
                    caller: self.thread(from),
                    callee: self.thread(ThreadId { pid: to_pid, tid: 0 }),
                    token_end: token.as_ref().map(|(_, end)| *end),
                    interface: token.map(|(name, _)| name).or_else(|| target.interface.clone()),
                    target,
                    code,
                    request: self.message(payload),
                    sent: time,
                    delivered: None,
                    finished: None,
                    outcome: Outcome::Unfinished,
                    fault: self.struck.take().filter(|(call, _)| *call == id).map(|it| it.1),
                };
                return self.begin(call);
            }
            Event::Delivered { id, to } => {
                let thread = self.thread(to);
                let Some(call) = self.open.get_mut(&id) else { return false };
                (call.callee, call.delivered) = (thread, Some(time));
            }
            Event::Reply { id, ref payload } => {
                let buffers = self.reply_buffers.take().filter(|(call, _)| *call == id);
                let buffers = buffers.map(|it| it.1).unwrap_or_default();
                let reply = Message { buffers, ..self.message(payload) };
                return self.finish(id, time, Outcome::Replied(reply));
            }
            Event::Buffers { id, is_reply, offsets, size, bytes } => {
                let Some(call) = self.open.get_mut(&id) else { return false };
                let buffers = Buffers { offsets: offsets.to_vec(), size, bytes: bytes.to_vec() };
                match is_reply {
                    true => self.reply_buffers = Some((id, buffers)),
                    false => call.request.buffers = buffers,
                }
            }
            Event::Done { id } => return self.finish(id, time, Outcome::Done),
            Event::Superseded { id } => return self.finish(id, time, Outcome::Superseded),
            Event::Failed { id, command, refusal } => {
                return self.finish(id, time, Outcome::Failed { command, refusal });
            }
            Event::Held { hold, thread, arrival } | Event::HeldAfter { hold, thread, arrival } => {
                let Some(subject) = self.subject_of(arrival, thread.pid) else { return false };
                if self.holds.len() == MAX_OPEN_CALLS {
                    self.happenings.extend(self.holds.pop_first().map(|it| Happening::Hold(it.1)));
                }
                let thread = self.thread(thread);
                self.holds
                    .insert(hold, Hold { thread, arrival, subject, began: time, ended: None });
            }
            Event::HoldEnded { hold } => {
                let Some(hold) = self.holds.remove(&hold) else { return false };
                self.happenings.push_back(Happening::Hold(Hold { ended: Some(time), ..hold }));
            }
            Event::Struck { id, fault } => self.struck = Some((id, fault)),
            Event::Joined { thread, spawned } => {
                let thread = self.thread(thread);
                self.happenings.push_back(Happening::Joined { time, thread, spawned });
            }
            Event::Exited { thread } => drop(self.threads.remove(&thread)),
            Event::Died { pid } => {
                if self.is_of_first_release {
                    self.fail_oneway_calls_of(pid, time);
                }
                self.happenings.push_back(Happening::Died { time, pid });
            }
        }
        true
    }

    /// Reports, once each, the open calls that were sent before `time`.
    pub fn report_overdue(&mut self, time: u64) {
        let unreported = self.open.range(self.next_overdue..).map(|(_, call)| call);
        for call in unreported.take_while(|call| call.sent < time) {
            self.next_overdue = call.id.saturating_add(1);
            if matches!(call.outcome, Outcome::Unfinished) {
                self.happenings.push_back(Happening::Overdue(call.clone()));
            }
        }
    }

    /// Gives up on the holds and calls that are still open.
    pub fn close(&mut self) {
        self.happenings.extend(std::mem::take(&mut self.holds).into_values().map(Happening::Hold));
        self.happenings.extend(std::mem::take(&mut self.open).into_values().map(Happening::Call));
    }

    fn begin(&mut self, call: Call) -> bool {
        if !self.filter.admits(&call, self.schema) {
            return false;
        }
        if self.open.len() == MAX_OPEN_CALLS {
            self.happenings.extend(self.open.pop_first().map(|(_, call)| Happening::Call(call)));
        }
        self.open.insert(call.id, call);
        true
    }

    fn finish(&mut self, id: u64, time: u64, outcome: Outcome) -> bool {
        let Some(call) = self.open.remove(&id) else { return false };
        self.just_ended = Some((id, Subject::from(&call)));
        self.happenings.push_back(Happening::Call(Call { finished: Some(time), outcome, ..call }));
        true
    }

    /// None if the filter leaves it out, or if the trace lacks its call.
    fn subject_of(&self, arrival: Arrival, pid: i32) -> Option<Subject> {
        if let Some(call) = arrival.call() {
            let ended = || Some(self.just_ended.clone().filter(|(id, _)| *id == call)?.1);
            return self.open.get(&call).map(Subject::from).or_else(ended);
        }
        Some(self.node(arrival.node()?))
            .filter(|it| self.filter.admits_notice(it, pid))
            .map(Into::into)
    }

    /// The first release recorded no end for a oneway call whose server died in it. The calls stay
    /// open, because a process that closed only one of its devices may yet finish them.
    fn fail_oneway_calls_of(&mut self, pid: i32, time: u64) {
        let is_hit = |call: &&mut Call| {
            let is_under_way =
                call.delivered.is_some() && matches!(call.outcome, Outcome::Unfinished);
            call.is_oneway() && call.callee.id.pid == pid && is_under_way
        };
        for call in self.open.values_mut().filter(is_hit) {
            let refusal = Refusal::new(Reason::Dead, pid);
            call.outcome = Outcome::Failed { command: BR_DEAD_REPLY, refusal };
            call.finished = Some(time);
        }
    }

    fn thread(&self, id: ThreadId) -> Rc<Thread> {
        let unnamed = || Rc::new(Thread { id, ..Thread::default() });
        self.threads.get(&id).cloned().unwrap_or_else(unnamed)
    }

    fn node(&self, id: u64) -> Rc<Node> {
        self.nodes.get(&id).cloned().unwrap_or_else(|| Rc::new(Node { id, ..Node::default() }))
    }

    fn message(&self, payload: &Payload<'_>) -> Message {
        Message {
            flags: TransactionFlags::from_bits_retain(payload.flags),
            size: payload.size,
            data: payload.data.to_vec(),
            nodes: payload.nodes.iter().map(|at| (at.offset, self.node(at.node))).collect(),
            buffers: Buffers::default(),
        }
    }
}
