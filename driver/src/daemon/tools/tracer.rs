//! Turns the model's events into trace records, in a buffer that another thread swaps out.
//!
//! An event costs a clock read and a copy: no lock, allocation, system call or wake-up. Only a
//! thread's first event in a trace costs more, to look up its name. When the buffer is full,
//! events are counted instead.

use std::borrow::Cow;
use std::time::{Instant, SystemTime};

use rustc_hash::{FxHashMap, FxHashSet};
use softbinder_abi::hidl::Scattered;
use softbinder_abi::kernel::Refusal;
use softbinder_inspect_protocol::record::{self, Arrival, NodeAt, Payload, Record, ThreadId};
use softbinder_inspect_protocol::{Capture, FaultId};

use super::names::Names;
use super::os;
use crate::model::{Call, Event, failure_code};

const BUFFER_LEN: usize = 8 << 20;

/// Records on their way to a reader.
pub struct Batch {
    bytes: Box<[u8]>,
    len: usize,
    /// The events that did not fit after those in `bytes`.
    dropped: u64,
    is_full: bool,
}

impl Batch {
    pub fn new() -> Self {
        Self { bytes: vec![0; BUFFER_LEN].into(), len: 0, dropped: 0, is_full: false }
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.len]
    }

    /// Once one record has not fitted, no other may, or the gap would have no single place.
    fn push(&mut self, time: u64, event: record::Event<'_>) -> bool {
        let room = if self.is_full { &mut [] } else { &mut self.bytes[self.len..] };
        let written = Record { time, event }.encode_into(room);
        self.len += written.unwrap_or(0);
        self.is_full = written.is_none();
        !self.is_full
    }
}

/// One reader's trace.
pub struct Tracer {
    batch: Batch,
    began: Instant,
    /// The time of the event at hand.
    now: u64,
    capture: Capture,
    introduced_threads: FxHashSet<ThreadId>,
    /// With the revision of the label that each was introduced with.
    introduced_nodes: FxHashMap<u64, u32>,
    /// The last call that a fault struck, which is recorded already.
    struck: u64,
    /// Scratch space for a payload's nodes.
    nodes: Vec<NodeAt>,
}

impl Tracer {
    pub fn new(mut batch: Batch, capture: Capture, android: u32) -> Self {
        let unix_time = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() as u64;
        batch.push(0, record::Event::Start { unix_time });
        batch.push(0, record::Event::Android { version: android });
        Self {
            batch,
            began: Instant::now(),
            now: 0,
            capture,
            introduced_threads: FxHashSet::default(),
            introduced_nodes: FxHashMap::default(),
            struck: 0,
            nodes: Vec::new(),
        }
    }

    /// Gives what has been recorded, and goes on in `spare`. That starts with a note of any gap.
    pub fn swap(&mut self, spare: Batch) -> Batch {
        let empty = Batch { len: 0, dropped: 0, is_full: false, ..spare };
        let full = std::mem::replace(&mut self.batch, empty);
        if full.dropped > 0 {
            self.stamp().record(record::Event::Dropped { events: full.dropped });
        }
        full
    }

    /// Gives what has been recorded, and the records that end the trace.
    pub fn finish(mut self) -> (Batch, Vec<u8>) {
        let (time, events) = (self.stamp().now, self.batch.dropped);
        let gap = (events > 0).then_some(record::Event::Dropped { events });
        let last = gap.into_iter().chain([record::Event::End]);
        (self.batch, last.flat_map(|event| Record { time, event }.encode()).collect())
    }

    pub fn observe(&mut self, event: &Event<'_>, names: &Names) {
        use record::Event as Recorded;
        match *event {
            Event::Sent(ref call) => self.transaction(call, names),
            // A refused reply shows as the failure of its call.
            Event::Refused { header, .. } if header.reply_to.is_some() => {}
            Event::Refused { header, refusal } => {
                self.transaction(&Call::without_payload(header), names);
                self.failed(header.id, refusal);
            }
            Event::Failed { id, refusal } => self.failed(id, refusal),
            Event::Delivered { is_reply: true, .. }
            | Event::Opened { .. }
            | Event::ManagerTaken { .. } => {}
            Event::Delivered { id, to, .. } => {
                self.stamp().introduce_thread(to.into());
                self.record(Recorded::Delivered { id, to: to.into() });
            }
            Event::OnewayFreed { id } => self.stamp().record(Recorded::Done { id }),
            Event::Superseded { id } => self.stamp().record(Recorded::Superseded { id }),
            Event::LooperJoined { thread, spawned } => {
                self.stamp().introduce_thread(thread.into());
                self.record(Recorded::Joined { thread: thread.into(), spawned });
            }
            Event::ThreadExited(thread) => {
                if self.introduced_threads.remove(&thread.into()) {
                    self.stamp().record(Recorded::Exited { thread: thread.into() });
                }
            }
            Event::Released { pid, .. } => {
                self.introduced_threads.remove(&ThreadId { pid, tid: 0 });
                self.stamp().record(Recorded::Died { pid });
            }
            Event::Held { hold, thread, arrival } => {
                self.stamp().introduce_thread(thread.into());
                if let Some(node) = arrival.node() {
                    self.introduce_node(node, names);
                }
                let thread = thread.into();
                self.record(match arrival {
                    Arrival::After { .. } => Recorded::HeldAfter { hold, thread, arrival },
                    _ => Recorded::Held { hold, thread, arrival },
                });
            }
            Event::HoldEnded { hold } => self.stamp().record(Recorded::HoldEnded { hold }),
            Event::NodeFreed { id } => _ = self.introduced_nodes.remove(&id),
        }
    }

    /// Records a call now, since a refusal would come without its payload.
    pub fn struck(&mut self, call: &Call<'_>, fault: FaultId, names: &Names) {
        self.stamp().record(record::Event::Struck { id: call.header.id, fault });
        self.transaction(call, names);
        self.struck = call.header.id;
    }

    fn stamp(&mut self) -> &mut Self {
        self.now = self.began.elapsed().as_nanos() as u64;
        self
    }

    fn record(&mut self, event: record::Event<'_>) {
        self.batch.dropped += u64::from(!self.batch.push(self.now, event));
    }

    fn failed(&mut self, id: u64, refusal: Refusal) {
        self.stamp().record(record::Event::Failed { id, command: failure_code(&refusal), refusal });
    }

    fn transaction(&mut self, call: &Call<'_>, names: &Names) {
        let header = &call.header;
        if header.id == self.struck {
            return;
        }
        self.stamp();
        let call = if self.capture.sensitive { call.revealed() } else { *call };
        let data = &call.data[..call.data.len().min(self.capture.payload_limit as usize)];
        let mut nodes = std::mem::take(&mut self.nodes);
        nodes.clear();
        for at in call.nodes.iter().take_while(|at| at.offset < data.len() as u64) {
            self.introduce_node(at.node, names);
            nodes.push(NodeAt { offset: at.offset, node: at.node });
        }
        let (flags, size) = (header.flags.bits(), header.data_size);
        let payload = Payload { flags, size, data, nodes: Cow::Borrowed(&nodes) };
        if let Some(id) = header.reply_to {
            self.buffers(id, &call, data);
            self.record(record::Event::Reply { id, payload });
        } else {
            let (from, to_pid, node) =
                (header.from.into(), header.to_pid, header.node.unwrap_or(0));
            self.introduce_thread(from);
            self.introduce_thread(ThreadId { pid: to_pid, tid: 0 });
            self.introduce_node(node, names);
            let (id, code) = (header.id, header.code);
            self.record(record::Event::Call { id, from, to_pid, node, code, payload });
            self.buffers(id, &call, data);
        }
        self.nodes = nodes;
    }

    /// Records the scatter-gather buffers whose objects lie in the recorded `data`.
    fn buffers(&mut self, id: u64, call: &Call<'_>, data: &[u8]) {
        if call.buffers.is_empty() {
            return;
        }
        let all = Scattered { data: call.data, offsets: call.offsets, bytes: call.buffers };
        let size = all.buffers().last().map_or(0, |last| last.end.min(all.bytes.len()));
        let objects = all.positions().take_while(|&position| position < data.len()).count();
        self.record(record::Event::Buffers {
            id,
            is_reply: call.header.reply_to.is_some(),
            offsets: &all.offsets[..objects * size_of::<u64>()],
            size: size as u64,
            bytes: &all.bytes[..size.min(self.capture.payload_limit as usize)],
        });
    }

    fn introduce_thread(&mut self, thread: ThreadId) {
        if self.batch.is_full || self.introduced_threads.contains(&thread) {
            return;
        }
        let (process_name, name) = (&os::name(ThreadId { tid: 0, ..thread }), &os::name(thread));
        if self.batch.push(self.now, record::Event::Thread { thread, process_name, name }) {
            self.introduced_threads.insert(thread);
        }
    }

    fn introduce_node(&mut self, node: u64, names: &Names) {
        let Some(label) = names.label(node) else { return };
        if self.introduced_nodes.get(&node).copied().unwrap_or(0) == label.revision() {
            return;
        }
        let (service, interface) = (label.services().next(), label.interface());
        if self.batch.push(self.now, record::Event::Node { node, service, interface }) {
            self.introduced_nodes.insert(node, label.revision());
        }
    }
}
