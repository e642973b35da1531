//! A schedule says which events a [`Daemon`](crate::daemon::Daemon) holds back or fails.
//!
//! Events are named by what stays the same from one run of a program to the next.

use std::collections::BTreeMap;
use std::num::{NonZeroU32, NonZeroU64};
use std::sync::Arc;
use std::time::Duration;

use softbinder_inspect_protocol::record::Arrival;
pub use softbinder_inspect_protocol::record::Command;
use softbinder_text::Callee;

/// What a daemon is to do to the events of one run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Schedule {
    /// Holds that are in force together end in this order.
    pub rules: Vec<Rule>,
    /// A hold ends once the program has been idle for this long.
    pub patience: Duration,
}

impl Schedule {
    /// Well above the 20 ms that programs like to sleep.
    pub const DEFAULT_PATIENCE: Duration = Duration::from_millis(50);
    /// The most that [`patience`](Self::patience) may be.
    pub const MAX_PATIENCE: Duration = Duration::from_secs(60);

    /// A hold ends after this long even if the program never rests.
    pub fn longest_hold(&self) -> Duration {
        self.patience * 20
    }
}

/// One change to a run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rule {
    /// The events that it counts.
    pub pattern: Pattern,
    /// Which of them it applies to; without a number, to all.
    pub count: Option<NonZeroU64>,
    /// What it does.
    pub effect: Effect,
    /// A hold ends once this many [messages](EventName::is_message) have passed it, not counting
    /// the servicemanager's.
    pub passed_by: Option<NonZeroU32>,
}

/// What a [`Rule`] does to its event.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effect {
    /// The event comes late.
    Hold,
    /// The call fails.
    Fail(Fault),
}

/// How a call fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fault {
    /// As if its target had died.
    Dead,
    /// As if its target were frozen, which fails only a two-way call.
    Frozen,
    /// As if it did not fit its target's receive area.
    TooLarge,
}

/// The kinds of event.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    /// A call reaches its target.
    Call,
    /// A call returns to its caller. A oneway call does so as soon as the driver has taken it.
    Reply,
    /// A process learns that an object's owner has died.
    Death,
    /// An object's owner learns that no other process holds it any more.
    Release,
    /// A thread returns from a command.
    After(Command),
}

impl From<Arrival> for Kind {
    fn from(arrival: Arrival) -> Self {
        match arrival {
            Arrival::Call { .. } => Self::Call,
            Arrival::Return { .. } => Self::Reply,
            Arrival::Death { .. } => Self::Death,
            Arrival::Release { .. } => Self::Release,
            Arrival::After { command, .. } => Self::After(command),
        }
    }
}

/// What all events of one sort have in common.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EventName {
    /// What happens.
    pub kind: Kind,
    /// The name under which the object is registered, or empty.
    pub service: String,
    /// The object's interface, or empty if the driver has not learned it.
    pub interface: String,
    /// The method of a call or a reply.
    pub code: Option<u32>,
    /// Whether that call is oneway.
    pub oneway: bool,
}

impl EventName {
    /// Whether it is a call, the reply to a two-way call, or a death notice. The others are a
    /// library's bookkeeping, whose place among these varies from run to run.
    pub fn is_message(&self) -> bool {
        matches!((self.kind, self.oneway), (Kind::Call | Kind::Death, _) | (Kind::Reply, false))
    }
}

/// The events that agree with everything that is given.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern {
    /// What happens.
    pub kind: Kind,
    /// Empty for an object that is not registered.
    pub service: Option<String>,
    /// With or without its package. Empty for an object whose interface is unknown.
    pub interface: Option<String>,
    /// The method.
    pub code: Option<u32>,
}

impl Pattern {
    /// Whether `event` is one of them.
    pub fn matches(&self, event: &EventName) -> bool {
        let is_interface = |name: &String| {
            *name == event.interface || name == Callee::short_name(&event.interface)
        };
        self.kind == event.kind
            && self.code.is_none_or(|code| event.code == Some(code))
            && self.service.as_ref().is_none_or(|name| *name == event.service)
            && self.interface.as_ref().is_none_or(is_interface)
    }
}

/// What has happened under a schedule.
#[derive(Clone, Debug, Default)]
pub struct Journal {
    /// The events that a rule could have held.
    pub seen: BTreeMap<Arc<EventName>, Seen>,
    /// One for each rule.
    pub rules: Vec<RuleRecord>,
    /// In which order the events came.
    pub history: History,
    /// Why `/proc` could not always tell whether the program was idle.
    pub blindness: Option<String>,
}

/// The events of one name.
#[derive(Clone, Copy, Debug, Default)]
pub struct Seen {
    /// How many there were.
    pub times: u64,
    /// Whether the servicemanager made or got any of these calls.
    pub with_manager: bool,
}

/// What has become of one rule.
#[derive(Clone, Debug, Default)]
pub struct RuleRecord {
    /// How many events its pattern has matched.
    pub matched: u64,
    /// The first event that it held or failed.
    pub applied_to: Option<EventName>,
    /// Where the history has that event, if it was held.
    pub place: Option<usize>,
    /// For an event about an object, the call or reply that first carried the object.
    pub carried_by: Option<EventName>,
    /// The most messages that passed one of its holds.
    pub passed_by: u32,
}

/// The first events of a run.
#[derive(Clone, Debug, Default)]
pub struct History {
    /// In the order in which they began, as a call does when it is sent.
    pub events: Vec<Occurrence>,
    /// The names of their processes, by pid. An unknown one is empty.
    pub processes: BTreeMap<i32, String>,
}

impl History {
    /// The most events that it keeps.
    pub const MAX_EVENTS: usize = 1 << 16;
}

/// One event. Its name and number tell it again in another run.
#[derive(Clone, Debug)]
pub struct Occurrence {
    /// Its sort.
    pub name: Arc<EventName>,
    /// Which of that sort it is, from 1.
    pub number: u64,
    /// The process that sent it, for a call or a reply.
    pub from: Option<i32>,
    /// The process in which it arrives.
    pub to: i32,
    /// The id of its call, as in a trace.
    pub call: Option<u64>,
    /// The id of its object.
    pub node: Option<u64>,
    /// Whether the servicemanager made or got its call.
    pub with_manager: bool,
    /// How many events arrived before it. None if it never did.
    pub arrived: Option<u64>,
}

impl Occurrence {
    /// An event on its way to the process `to`, of which no more is known.
    pub fn new(name: Arc<EventName>, number: u64, to: i32) -> Self {
        let with_manager = false;
        Self { name, number, from: None, to, call: None, node: None, with_manager, arrived: None }
    }
}
