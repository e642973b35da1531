//! The driver at one moment.

use std::time::Duration;

use serde::{Deserialize, Serialize};

pub use super::activity::{Activity, Stop, Wait};
use super::fault::Injected;
use super::record::ThreadId;
use softbinder_abi::kernel::Context;

/// Rises when a release changes any type here, since their encoding does not describe itself.
pub const LAYOUT: u32 = 2;
/// How many calls of a [`Queue`] are listed.
pub const QUEUE_SAMPLE: usize = 8;

/// The driver at one moment.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Snapshot {
    /// What looks wrong.
    pub findings: Vec<Finding>,
    /// The faults in force.
    pub faults: Vec<Injected>,
    /// Each open of a Binder device.
    pub processes: Vec<Process>,
    /// Each object that crossed a process boundary and is still held.
    pub nodes: Vec<Node>,
}

/// A `binder_proc`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Process {
    /// Tells apart several opens by one pid.
    pub id: u64,
    /// Its pid.
    pub pid: i32,
    /// Its name, or nothing.
    pub name: String,
    /// The device that it opened.
    pub context: Context,
    /// Whether it serves handle 0.
    pub is_context_manager: bool,
    /// Whether it is frozen.
    pub frozen: bool,
    /// Why it does not run, if it is stopped.
    pub stopped: Option<Stop>,
    /// How many more threads the driver may ask it for.
    pub threads_to_spare: u32,
    /// Its threads that the driver knows.
    pub threads: Vec<Thread>,
    /// Calls that wait for any thread of its pool.
    pub todo: Queue,
    /// Calls that an injected fault keeps from it.
    pub delayed: Queue,
    /// Its receive area.
    pub area: Area,
    /// The sum of the strong counts of its handles, or of the weak counts if that is more.
    pub references_held: u64,
    /// Its handles.
    pub references: Vec<Reference>,
    /// The death notices that wait for its pool.
    pub unread_deaths: Vec<Death>,
}

/// The death of an object's process.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Death {
    /// The object.
    pub node: u64,
    /// The process.
    pub pid: i32,
    /// How long the notice has waited.
    pub age: Duration,
}

/// A `binder_thread`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Thread {
    /// Its id.
    pub tid: i32,
    /// Its name, or nothing.
    pub name: String,
    /// Whether it belongs to the pool.
    pub in_pool: bool,
    /// Whether it waits in the driver for a call to serve.
    pub idle: bool,
    /// Whether it waits for work in `poll`, `select` or `epoll`, and not in the driver.
    pub polling: bool,
    /// What the OS says that it does. Only a thread that does not wait in the driver is looked up.
    pub activity: Activity,
    /// Whether something waits for it to read, such as a nested call.
    pub has_work: bool,
    /// What it is in the middle of, innermost last.
    pub stack: Vec<Frame>,
}

/// A thread's part in a call.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Frame {
    /// It waits for the reply.
    Awaiting(Call),
    /// It owes the reply, or has read a oneway call and has not yet asked for other work.
    Serving(Call),
}

/// A call in flight.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Call {
    /// Its number, as in a trace.
    pub id: u64,
    /// The caller.
    pub from: ThreadId,
    /// The target's pid.
    pub to_pid: i32,
    /// The [`Process::id`] of the target, while the call is a transaction.
    pub to_process: Option<u64>,
    /// The thread that serves it, or that it is bound for.
    pub to_tid: Option<i32>,
    /// The target.
    pub node: u64,
    /// The method.
    pub code: u32,
    /// Whether it is oneway.
    pub oneway: bool,
    /// Whether an injected fault keeps it from its target.
    pub held: bool,
    /// The time since it was sent.
    pub age: Duration,
    /// Whether a thread has read it.
    pub is_read: bool,
    /// The time since it last moved: it was sent, got its turn, ended a delay, or was read.
    pub standstill: Duration,
}

/// Calls that wait their turn.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Queue {
    /// How many.
    pub depth: usize,
    /// The first [`QUEUE_SAMPLE`] of them.
    pub first: Vec<Call>,
}

/// A receive area. All figures are bytes.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Area {
    /// What the process may use.
    pub size: u64,
    /// What its buffers take.
    pub used: u64,
    /// What those of oneway calls take, of half the size.
    pub oneway_used: u64,
    /// Who fills it, largest share first.
    pub shares: Vec<Share>,
}

/// What one sender has in a receive area.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Share {
    /// The sender.
    pub pid: i32,
    /// Its calls and replies that are not yet freed.
    pub buffers: u64,
    /// Their size.
    pub bytes: u64,
}

/// A `binder_ref`.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Reference {
    /// Its number in its process.
    pub handle: u32,
    /// What it refers to.
    pub node: u64,
    /// Its strong count.
    pub strong: u64,
    /// Its weak count.
    pub weak: u64,
    /// Whether a death notification is linked to it.
    pub watches_death: bool,
}

/// A `binder_node`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Node {
    /// Its number, as in a trace.
    pub id: u64,
    /// The process that owns or owned it.
    pub pid: i32,
    /// The [`Process::id`] of its owner, unless that has died.
    pub process: Option<u64>,
    /// The names under which it is registered.
    pub services: Vec<String>,
    /// Its interface, once a call has named it.
    pub interface: Option<String>,
    /// The oneway call whose turn it is.
    pub current_oneway: Option<Call>,
    /// The oneway calls behind that one.
    pub async_todo: Queue,
}

/// Something that looks wrong.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Finding {
    /// What.
    pub kind: FindingKind,
    /// The processes at fault, in rising order.
    pub pids: Vec<i32>,
    /// The node at fault, if it is about one.
    pub node: Option<u64>,
    /// One line of plain text that explains it.
    pub message: String,
    /// The calls that `message` may mention, by their codes.
    pub calls: Vec<Call>,
}

/// What a [`Finding`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FindingKind {
    /// Threads wait for each other in a circle.
    Deadlock,
    /// Calls wait, and the pool has no thread for them.
    StarvedPool,
    /// A node's oneway calls wait behind one that does not end.
    StuckOnewayQueue,
    /// A process takes ever more references.
    GrowingReferences,
    /// Calls wait for a process that is stopped.
    StoppedCallee,
    /// A thread has served one call for a long time.
    LongCall,
    /// A node's oneway calls move, but each waits long for its turn.
    OnewayBacklog,
    /// A node's oneway calls wait behind one whose buffer its reader has not freed.
    UnfreedOnewayBuffer,
    /// A process does not read the death notice that it asked for.
    UnreadDeathNotice,
    /// A process keeps calling handle 0 of a device where nobody is.
    NoContextManager,
}

impl FindingKind {
    /// Its name in a report.
    pub const fn title(self) -> &'static str {
        match self {
            Self::Deadlock => "deadlock",
            Self::StarvedPool => "starved pool",
            Self::StuckOnewayQueue => "stuck oneway queue",
            Self::GrowingReferences => "growing reference count",
            Self::StoppedCallee => "stopped callee",
            Self::LongCall => "long call",
            Self::OnewayBacklog => "oneway backlog",
            Self::UnfreedOnewayBuffer => "unfreed oneway buffer",
            Self::UnreadDeathNotice => "unread death notice",
            Self::NoContextManager => "no context manager",
        }
    }
}

impl Snapshot {
    /// The calls that it lists. One that a thread serves for another comes twice.
    pub fn calls(&self) -> impl Iterator<Item = &Call> {
        let oneway =
            self.nodes.iter().flat_map(|it| it.current_oneway.iter().chain(&it.async_todo.first));
        self.processes.iter().flat_map(Process::calls).chain(oneway)
    }
}

impl Call {
    /// The time since a thread read it, if one has.
    pub fn served(&self) -> Option<Duration> {
        self.is_read.then_some(self.standstill)
    }
}

impl Frame {
    /// The call.
    pub fn call(&self) -> &Call {
        let (Self::Awaiting(call) | Self::Serving(call)) = self;
        call
    }
}

impl Thread {
    /// The call whose reply it is blocked on.
    pub fn awaited(&self) -> Option<&Call> {
        match self.stack.last()? {
            Frame::Awaiting(call) if !self.has_work => Some(call),
            _ => None,
        }
    }
}

impl Queue {
    /// The age of the call that has waited longest, as far as the listed ones tell.
    pub fn age(&self) -> Option<Duration> {
        self.first.iter().map(|call| call.age).max()
    }
}

impl Process {
    /// The calls that its threads take part in, and the listed ones that wait for it.
    pub fn calls(&self) -> impl Iterator<Item = &Call> {
        let frames = self.threads.iter().flat_map(|thread| &thread.stack);
        frames.map(Frame::call).chain(&self.todo.first).chain(&self.delayed.first)
    }
}
