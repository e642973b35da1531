//! A copy of the driver's state, for people to look at.

use std::collections::BTreeMap;
use std::time::Duration;

use softbinder_abi::kernel::{Context, ObjectFlags};

use super::area::Area;
use super::notice::Subject;
use super::table::{NodeId, QueueId, TransactionId};
use super::thread::{Frame, Pending};
use super::work::Work;
use super::{Driver, Endpoint, Header, Host, ProcId, TaskId};

/// How many of each thing the driver holds. All are zero once every proc is released.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Census {
    /// Open devices.
    pub procs: usize,
    /// Attached tasks.
    pub threads: usize,
    /// Nodes, living and dead.
    pub nodes: usize,
    /// References.
    pub refs: usize,
    /// Death and freeze notices.
    pub notices: usize,
    /// Transactions that are unread or unanswered.
    pub transactions: usize,
    /// Buffers in receive areas.
    pub buffers: usize,
    /// Entries in work queues.
    pub work: usize,
    /// Descriptors on their way.
    pub files: usize,
    /// Timeouts and delays that are running.
    pub timers: usize,
}

/// Everything in the driver at one moment.
#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    /// By pid, then in the order opened.
    pub procs: Vec<ProcState>,
    /// Nodes whose owner has died and that references still name.
    pub dead_nodes: Vec<NodeState>,
}

/// An open device.
#[derive(Clone, Debug)]
pub struct ProcState {
    /// The driver's name for it.
    pub id: ProcId,
    /// The process.
    pub pid: i32,
    /// Its effective user.
    pub euid: u32,
    /// The device.
    pub context: Context,
    /// The id of its node at handle 0, if it is the context manager.
    pub manager_node: Option<u64>,
    /// Whether it is frozen.
    pub frozen: bool,
    /// How many threads the driver may ask it to start.
    pub max_threads: u32,
    /// How many it has started when asked.
    pub started_threads: u32,
    /// Whether it has been asked for one that has not come yet.
    pub spawn_requested: bool,
    /// The threads that have used the device, by tid.
    pub threads: Vec<ThreadState>,
    /// Work for whichever thread comes first.
    pub todo: QueueState,
    /// Calls that a [`Verdict::Delay`](super::Verdict::Delay) holds back.
    pub delayed: QueueState,
    /// Its receive area, once mapped.
    pub area: Option<AreaState>,
    /// Its nodes, by pointer.
    pub nodes: Vec<NodeState>,
    /// Its references, by handle.
    pub refs: Vec<RefState>,
}

/// A thread that has used a device.
#[derive(Clone, Debug)]
pub struct ThreadState {
    /// The OS's number for it.
    pub tid: i32,
    /// Whether it has joined the pool and not left it.
    pub looper: bool,
    /// Whether it has polled the device.
    pub polls: bool,
    /// What it is doing.
    pub activity: Activity,
    /// The two-way calls that it takes part in, innermost last.
    pub stack: Vec<FrameState>,
    /// Work for this thread alone.
    pub todo: QueueState,
}

/// What a thread is doing, as far as the driver can tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activity {
    /// It is not waiting in the driver.
    Running,
    /// It waits for any work of its process.
    Idle,
    /// It waits for a reply, or for other work of its own.
    Waiting,
    /// It waits for the process with this pid to finish its transactions and freeze.
    Freezing(i32),
}

/// A thread's part in a two-way call.
#[derive(Clone, Copy, Debug)]
pub struct FrameState {
    /// Whether the thread serves the call; otherwise it made it.
    pub serving: bool,
    /// The call.
    pub call: TransactionState,
}

/// A transaction that is unread or unanswered.
#[derive(Clone, Copy, Debug)]
pub struct TransactionState {
    /// Who sent what to whom.
    pub header: Header,
    /// The time since it was sent.
    pub age: Duration,
    /// The thread that serves it, once one has read it.
    pub served_by: Option<Endpoint>,
    /// Whether a thread still waits for its reply.
    pub awaited: bool,
}

/// A work queue.
#[derive(Clone, Copy, Debug, Default)]
pub struct QueueState {
    /// Its entries of all kinds.
    pub depth: usize,
    /// The calls and replies among them.
    pub transactions: usize,
    /// The one of those that was sent first.
    pub oldest: Option<TransactionState>,
}

/// A receive area.
#[derive(Clone, Debug)]
pub struct AreaState {
    /// Its size in bytes.
    pub size: usize,
    /// How much may be used: less than `size` if it was shrunk.
    pub capacity: usize,
    /// How much oneway calls may use.
    pub oneway_capacity: usize,
    /// Who fills it, by pid.
    pub senders: Vec<SenderUse>,
}

/// One sender's buffers in an area.
#[derive(Clone, Copy, Debug, Default)]
pub struct SenderUse {
    /// The sender.
    pub pid: i32,
    /// Its buffers.
    pub buffers: usize,
    /// Those of them that the receiver has read and not freed.
    pub delivered: usize,
    /// The size of all its buffers.
    pub bytes: usize,
    /// The part of `bytes` that oneway calls take.
    pub oneway_bytes: usize,
}

/// An object that a process has shared.
#[derive(Clone, Debug)]
pub struct NodeState {
    /// Never reused; the same as in events.
    pub id: u64,
    /// The process that owns or owned it.
    pub owner_pid: i32,
    /// The owner's pointer for it.
    pub ptr: u64,
    /// The owner's cookie for it.
    pub cookie: u64,
    /// Its flags.
    pub flags: ObjectFlags,
    /// How many procs have a reference to it.
    pub refs: usize,
    /// How many of those references are strong.
    pub strong_refs: usize,
    /// The oneway call that is on its way to a thread, or read and not yet freed.
    pub async_transaction: Option<TransactionState>,
    /// The oneway calls behind that one.
    pub async_todo: QueueState,
}

/// A process's reference to another's node.
#[derive(Clone, Copy, Debug)]
pub struct RefState {
    /// The holder's number for it.
    pub handle: u32,
    /// The node's id.
    pub node: u64,
    /// The process that owns or owned the node.
    pub owner_pid: i32,
    /// Whether that process has died.
    pub dead: bool,
    /// The strong count.
    pub strong: u64,
    /// The weak count.
    pub weak: u64,
    /// Whether the holder has asked to hear of the owner's death.
    pub watches_death: bool,
}

impl<H: Host> Driver<H> {
    /// Counts what the driver holds.
    pub fn census(&self) -> Census {
        let procs = || self.procs.iter().map(|(_, proc)| proc);
        Census {
            procs: self.procs.len(),
            threads: self.threads.len(),
            nodes: self.nodes.len(),
            refs: procs().map(|proc| proc.handles.len()).sum(),
            notices: self.notices.len(),
            transactions: self.transactions.len(),
            buffers: procs().flat_map(|proc| &proc.area).map(Area::buffer_count).sum(),
            work: self.queues.total_len(),
            files: self.fds_in_flight,
            timers: self.timers.len(),
        }
    }

    /// Copies the state, in time linear in its size. Ages count up to `now`, by [`Host::now`].
    pub fn snapshot(&self, now: Duration) -> Snapshot {
        let camera = Camera { driver: self, now };
        let dead_nodes = self.nodes.iter().filter(|(_, node)| node.owner.is_none());
        Snapshot {
            procs: self.procs_by_pid.values().map(|&proc| camera.proc(proc)).collect(),
            dead_nodes: dead_nodes.map(|(node, _)| camera.node(node)).collect(),
        }
    }
}

struct Camera<'a, H: Host> {
    driver: &'a Driver<H>,
    now: Duration,
}

impl<H: Host> Camera<'_, H> {
    fn proc(&self, id: ProcId) -> ProcState {
        let Driver { procs, threads, nodes, .. } = self.driver;
        let proc = &procs[id];
        let manager = self.driver.manager_node(id).filter(|_| self.driver.is_context_manager(id));
        let tasks = proc.threads.iter().map(|&(_, task)| task).filter(|&task| threads[task].known);
        let refs = proc.handles.iter().map(|(handle, reference)| {
            let node = &nodes[reference.node];
            RefState {
                handle,
                node: node.serial,
                owner_pid: node.owner_pid,
                dead: node.owner.is_none(),
                strong: reference.counts.strong,
                weak: reference.counts.weak,
                watches_death: reference.notices[Subject::Death as usize].is_some(),
            }
        });
        ProcState {
            id,
            pid: proc.pid,
            euid: proc.euid,
            context: proc.context,
            manager_node: manager.map(|node| nodes[node].serial),
            frozen: proc.is_frozen,
            max_threads: proc.pool.max_threads,
            started_threads: proc.pool.started,
            spawn_requested: proc.pool.requested,
            threads: tasks.map(|task| self.thread(task)).collect(),
            todo: self.queue(proc.todo),
            delayed: self.queue(proc.delayed),
            area: proc.area.as_ref().map(Self::area),
            nodes: proc.nodes.values().map(|&node| self.node(node)).collect(),
            refs: refs.collect(),
        }
    }

    fn thread(&self, task: TaskId) -> ThreadState {
        let thread = &self.driver.threads[task];
        let frame = |frame: &Frame| {
            let (Frame::Calling(id) | Frame::Serving(id)) = *frame;
            FrameState { serving: matches!(frame, Frame::Serving(_)), call: self.transaction(id) }
        };
        ThreadState {
            tid: thread.endpoint.tid,
            looper: thread.looper.has_joined() && !thread.looper.exited,
            polls: thread.polls,
            activity: match &thread.pending {
                None | Some(Pending::Files(..)) => Activity::Running,
                Some(Pending::Work(read)) if read.takes_proc_work => Activity::Idle,
                Some(Pending::Work(_)) => Activity::Waiting,
                Some(Pending::Freeze(freezing)) => Activity::Freezing(freezing.pid),
            },
            stack: thread.transaction_stack.iter().map(frame).collect(),
            todo: self.queue(thread.todo),
        }
    }

    fn transaction(&self, id: TransactionId) -> TransactionState {
        let transaction = &self.driver.transactions[id];
        TransactionState {
            header: transaction.header,
            age: self.now.saturating_sub(transaction.sent_at),
            served_by: transaction.to_thread.map(|task| self.driver.threads[task].endpoint),
            awaited: transaction.from.is_some(),
        }
    }

    fn queue(&self, queue: QueueId) -> QueueState {
        let Driver { queues, transactions, .. } = self.driver;
        let queued = || {
            queues.iter(queue).filter_map(|work| match work {
                Work::Transaction(id) => Some(id),
                _ => None,
            })
        };
        let oldest = queued().min_by_key(|&id| transactions[id].header.id);
        QueueState {
            depth: queues.len(queue),
            transactions: queued().count(),
            oldest: oldest.map(|id| self.transaction(id)),
        }
    }

    fn node(&self, id: NodeId) -> NodeState {
        let node = &self.driver.nodes[id];
        NodeState {
            id: node.serial,
            owner_pid: node.owner_pid,
            ptr: node.object.ptr,
            cookie: node.object.cookie,
            flags: node.flags,
            refs: node.refs.len(),
            strong_refs: node.internal_strong_refs,
            async_transaction: node.async_transaction.as_ref().map(|turn| TransactionState {
                header: turn.header,
                age: self.now.saturating_sub(turn.sent_at),
                served_by: turn
                    .read_by
                    .and_then(|task| Some(self.driver.threads.get(task)?.endpoint)),
                awaited: false,
            }),
            async_todo: self.queue(node.async_todo),
        }
    }

    fn area(area: &Area<H::Area>) -> AreaState {
        let mut senders = BTreeMap::new();
        for (buffer, size) in area.buffers() {
            let pid = buffer.sender_pid;
            let sender = senders.entry(pid).or_insert(SenderUse { pid, ..SenderUse::default() });
            sender.buffers += 1;
            sender.delivered += usize::from(buffer.allow_user_free);
            sender.bytes += size;
            sender.oneway_bytes += if buffer.oneway { size } else { 0 };
        }
        AreaState {
            size: area.size(),
            capacity: area.capacity(),
            oneway_capacity: area.oneway_capacity(),
            senders: senders.into_values().collect(),
        }
    }
}
