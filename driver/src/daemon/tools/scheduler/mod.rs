//! Picks the events that a schedule holds or fails, and keeps the journal of a run.
//!
//! The servicemanager is never made late. Android's has one thread, so nothing overtakes anything
//! inside it.

mod history;
mod holds;
mod naming;
mod tally;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::Sender;
use rustc_hash::FxHashMap;
use softbinder_abi::android::SERVICE_MANAGER;
use softbinder_inspect_protocol::USER_CODES;

use self::history::Recording;
use self::holds::{Hold, Holds};
use self::naming::{call_name, object_name};
use self::tally::{Counted, Tally};
use super::names::Names;
use crate::model::{Arrival, Call, Endpoint, Event, Header, Verdict};
use crate::schedule::{Effect, EventName, Fault, Journal, Kind, Occurrence, Schedule};

pub struct Scheduler {
    longest_hold: Duration,
    tally: Tally,
    recording: Recording,
    holds: Holds,
    calls: FxHashMap<u64, NamedCall>,
    /// For each node, the call or reply that first carried it. That tells nameless ones apart.
    carriers: FxHashMap<u64, EventName>,
    manager_pids: BTreeSet<i32>,
    /// The threads that are known to be the program's.
    threads: BTreeSet<i32>,
    events: u64,
    blindness: Option<String>,
    on_hold: Sender<()>,
}

/// A call on its way. It and its reply are counted when it is sent, so that counts follow the senders.
struct NamedCall {
    name: EventName,
    header: Header,
    with_manager: bool,
    /// Each is taken when its event comes up.
    call: Option<Counted>,
    reply: Option<Counted>,
    /// Where the call is in the history.
    place: Option<usize>,
}

/// An event that a thread can be late for.
struct Offer {
    event: Counted,
    with_manager: bool,
    place: Option<usize>,
}

/// What another thread needs to tell whether a hold is to end.
pub struct Pulse {
    /// Rises with each event in the driver.
    pub events: u64,
    pub threads: Vec<i32>,
    pub awaited: Option<Awaited>,
}

/// What the program must do before the next hold ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Awaited {
    /// Rest for a moment.
    Rest,
    /// Stay idle for the schedule's patience.
    Idleness,
}

impl Scheduler {
    /// `on_hold` is signalled whenever [`Pulse::awaited`] may have changed.
    pub fn new(schedule: Schedule, on_hold: Sender<()>) -> Self {
        Self {
            longest_hold: schedule.longest_hold(),
            tally: Tally::new(schedule.rules),
            recording: Recording::default(),
            holds: Holds::default(),
            calls: FxHashMap::default(),
            carriers: FxHashMap::default(),
            manager_pids: BTreeSet::new(),
            threads: BTreeSet::new(),
            events: 0,
            blindness: None,
            on_hold,
        }
    }

    pub fn journal(&self) -> Journal {
        let (seen, mut rules) = self.tally.summary();
        for (rule, record) in rules.iter_mut().enumerate() {
            record.passed_by = self.holds.passed_by(rule);
        }
        let (history, blindness) = (self.recording.history().clone(), self.blindness.clone());
        Journal { seen, rules, history, blindness }
    }

    pub fn pulse(&self) -> Pulse {
        let threads = self.threads.iter().copied().collect();
        Pulse { events: self.events, threads, awaited: self.holds.awaited() }
    }

    /// The holds that are to end, now that the program has done what `pulse` awaited.
    pub fn take_due_holds(&mut self, pulse: &Pulse) -> Vec<u64> {
        if pulse.awaited == self.holds.awaited() { self.holds.take_due() } else { Vec::new() }
    }

    pub fn note_thread(&mut self, tid: i32) {
        self.threads.insert(tid);
    }

    /// Takes note that `/proc` does not tell whether the program is idle.
    pub fn note_blindness(&mut self, cause: String) {
        if self.blindness.is_none() {
            tracing::warn!("holds last their longest, as the program may not be idle: {cause}");
            self.blindness = Some(cause);
        }
    }

    /// Counts a call, and says how it is to fail, if at all.
    pub fn screen(&mut self, call: &Call<'_>, names: &Names) -> Option<Verdict> {
        let header = call.header;
        if !USER_CODES.contains(&header.code) {
            return None;
        }
        let name = call_name(call, names);
        if header.to_manager && name.interface == SERVICE_MANAGER {
            self.manager_pids.insert(header.to_pid);
        }
        let [from_manager, to_manager] =
            [header.from.pid, header.to_pid].map(|pid| self.manager_pids.contains(&pid));
        let with_manager = from_manager || to_manager;
        let makes_manager_late = if name.oneway { to_manager } else { from_manager };
        let mut count = |kind| self.tally.count(EventName { kind, ..name.clone() }, with_manager);
        let call = (!makes_manager_late).then(|| count(Kind::Call));
        let reply = (!from_manager).then(|| count(Kind::Reply));

        if let Some(rule) = call.as_ref().and_then(|call| call.rule)
            && let Effect::Fail(fault) = self.tally.rule(rule).effect
        {
            self.tally.apply(rule, &name, None, None);
            return Some(match fault {
                Fault::Dead => Verdict::FailDead,
                Fault::Frozen => Verdict::FailFrozen,
                Fault::TooLarge => Verdict::FailTooLarge,
            });
        }
        let named = NamedCall { name, header, with_manager, call, reply, place: None };
        self.calls.insert(header.id, named);
        None
    }

    pub fn hold(&mut self, thread: Endpoint, arrival: Arrival, names: &Names) -> Option<Duration> {
        let Offer { event, with_manager, place } = self.offer(thread, arrival, names)?;
        let can_pass = event.name.is_message() && !with_manager;
        // A call arrives when it is delivered, which may be long after its hold.
        let arrives = place.filter(|_| event.name.kind != Kind::Call);
        let limit = event.rule.and_then(|rule| self.tally.rule(rule).passed_by);
        if let Some(rule) = event.rule {
            let carrier = arrival.node().and_then(|node| self.carriers.get(&node));
            self.tally.apply(rule, &event.name, place, carrier);
        } else if !(can_pass && self.holds.is_catching_up()) {
            self.let_through(can_pass, arrives);
            return None;
        }
        self.holds.request(Hold { rule: event.rule, limit, can_pass, arrives });
        Some(self.longest_hold)
    }

    pub fn observe(&mut self, event: &Event<'_>) {
        self.events += 1;
        match *event {
            Event::Sent(ref call) => {
                self.threads.insert(call.header.from.tid);
                self.note_carrier(call);
                if let Some(sent) = self.calls.get_mut(&call.header.id) {
                    let occurrence = sent.call.as_ref().map(|call| sent.occurrence(call));
                    sent.place = occurrence.and_then(|it| self.recording.begin(it));
                }
            }
            Event::NodeFreed { id } => _ = self.carriers.remove(&id),
            Event::LooperJoined { thread, .. } => _ = self.threads.insert(thread.tid),
            Event::ThreadExited(thread) => _ = self.threads.remove(&thread.tid),
            Event::Delivered { id, to, .. } => {
                self.threads.insert(to.tid);
                self.recording.arrive(self.calls.get(&id).and_then(|call| call.place));
            }
            Event::Refused { header, .. } => _ = self.calls.remove(&header.id),
            Event::Failed { id, .. } | Event::Superseded { id } | Event::OnewayFreed { id } => {
                self.calls.remove(&id);
            }
            Event::Held { hold, thread, .. } => {
                self.threads.insert(thread.tid);
                self.holds.begin(hold);
                self.signal();
            }
            Event::HoldEnded { hold } => {
                if let Some(Hold { can_pass, arrives, .. }) = self.holds.end(hold) {
                    self.let_through(can_pass, arrives);
                }
            }
            _ => {}
        }
    }

    /// Names `arrival` and enters it in the history. `None` if no schedule may hold it.
    fn offer(&mut self, thread: Endpoint, arrival: Arrival, names: &Names) -> Option<Offer> {
        let kind = Kind::from(arrival);
        let (event, occurrence) = match arrival {
            Arrival::Call { call } => {
                let NamedCall { call, with_manager, place, .. } = self.calls.get_mut(&call)?;
                return Some(Offer {
                    event: call.take()?,
                    with_manager: *with_manager,
                    place: *place,
                });
            }
            Arrival::Return { call: id } => {
                let call = self.calls.get_mut(&id)?;
                let reply = call.reply.take().map(|reply| (call.occurrence(&reply), reply));
                if !call.name.oneway {
                    self.calls.remove(&id);
                }
                reply.map(|(occurrence, reply)| (reply, occurrence))?
            }
            _ if self.manager_pids.contains(&thread.pid) => return None,
            Arrival::After { command, id } if command.is_about_call() => {
                let call = self.calls.get(&id)?;
                let name = EventName { kind, ..call.name.clone() };
                let event = self.tally.count(name, call.with_manager);
                let occurrence = call.occurrence(&event);
                (event, occurrence)
            }
            Arrival::Death { node }
            | Arrival::Release { node }
            | Arrival::After { id: node, .. } => {
                let event = self.tally.count(object_name(kind, names.label(node)), false);
                let occurrence = Occurrence::new(Arc::clone(&event.name), event.number, thread.pid);
                (event, Occurrence { node: Some(node), ..occurrence })
            }
        };
        let with_manager = occurrence.with_manager;
        Some(Offer { event, with_manager, place: self.recording.begin(occurrence) })
    }

    fn let_through(&mut self, can_pass: bool, arrives: Option<usize>) {
        self.recording.arrive(arrives);
        if can_pass {
            self.holds.count_passing();
            if self.holds.is_catching_up() {
                self.signal();
            }
        }
    }

    fn signal(&self) {
        // A signal that waits already is as good.
        let _ = self.on_hold.try_send(());
    }

    fn note_carrier(&mut self, sent: &Call<'_>) {
        let (id, kind) =
            sent.header.reply_to.map_or((sent.header.id, Kind::Call), |id| (id, Kind::Reply));
        let Some(call) = self.calls.get(&id) else { return };
        for object in sent.revealed().nodes {
            self.carriers
                .entry(object.node)
                .or_insert_with(|| EventName { kind, ..call.name.clone() });
        }
    }
}

impl NamedCall {
    /// The history's entry for one of this call's events.
    fn occurrence(&self, event: &Counted) -> Occurrence {
        let (caller, callee) = (self.header.from.pid, self.header.to_pid);
        let (from, to) = match event.name.kind {
            Kind::Call => (Some(caller), callee),
            Kind::Reply => ((!self.name.oneway).then_some(callee), caller),
            _ => (None, callee),
        };
        Occurrence {
            from,
            call: Some(self.header.id),
            node: self.header.node,
            with_manager: self.with_manager,
            ..Occurrence::new(Arc::clone(&event.name), event.number, to)
        }
    }
}
