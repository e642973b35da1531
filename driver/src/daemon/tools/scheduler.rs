//! Names and counts events, and picks those that a schedule holds or fails.
//!
//! The servicemanager is never made late. Android's has one thread, so nothing overtakes anything
//! inside it.

use std::collections::BTreeSet;
use std::time::Duration;

use crossbeam_channel::Sender;
use rustc_hash::FxHashMap;
use softbinder_inspect_protocol::USER_CODES;
use softbinder_inspect_protocol::token::interface_token;

use super::names::{Label, Names};
use crate::model::{Arrival, Call, Endpoint, Event, Verdict};
use crate::schedule::{Effect, EventName, Fault, Journal, Kind, RuleRecord, Schedule};

const SERVICE_MANAGER: &str = "android.os.IServiceManager";
/// The most names in a journal. Rules still apply to the events of any others.
const MAX_NAMES: usize = 1 << 14;

pub struct Scheduler {
    schedule: Schedule,
    journal: Journal,
    calls: FxHashMap<u64, NamedCall>,
    /// For each node, the call or reply that first carried it. That tells nameless ones apart.
    carriers: FxHashMap<u64, EventName>,
    /// The last hold that was asked for, until the model gives its id.
    requested: Option<RunningHold>,
    holds: Vec<(u64, RunningHold)>,
    manager_pids: BTreeSet<i32>,
    /// The threads that have made or served a call.
    threads: BTreeSet<i32>,
    events: u64,
    on_hold: Sender<()>,
}

/// A call on its way. Its rules are picked when it is sent, so that counts follow the senders.
struct NamedCall {
    name: EventName,
    to_pid: i32,
    holds_call: Option<usize>,
    holds_reply: Option<usize>,
}

struct RunningHold {
    rule: usize,
    /// The process that the event is on its way to.
    to_pid: i32,
    /// The id of its call, if any, and else 0. Only later calls count as overtaking it.
    call: u64,
    is_overtaken_at_target: bool,
}

/// What another thread needs to tell whether the program is idle.
pub struct Pulse {
    /// Rises with each event in the driver.
    pub events: u64,
    pub threads: Vec<i32>,
    /// The hold that is to end first.
    pub next_hold: Option<u64>,
}

impl Scheduler {
    /// `on_hold` is signalled whenever a hold begins.
    pub fn new(schedule: Schedule, on_hold: Sender<()>) -> Self {
        let rules = vec![RuleRecord::default(); schedule.rules.len()];
        Self {
            schedule,
            journal: Journal { rules, ..Journal::default() },
            calls: FxHashMap::default(),
            carriers: FxHashMap::default(),
            requested: None,
            holds: Vec::new(),
            manager_pids: BTreeSet::new(),
            threads: BTreeSet::new(),
            events: 0,
            on_hold,
        }
    }

    pub fn journal(&self) -> &Journal {
        &self.journal
    }

    pub fn pulse(&self) -> Pulse {
        Pulse {
            events: self.events,
            threads: self.threads.iter().copied().collect(),
            next_hold: self.holds.iter().min_by_key(|(_, hold)| hold.rule).map(|&(id, _)| id),
        }
    }

    /// Counts a call, and says how it is to fail, if at all.
    pub fn screen(&mut self, call: &Call<'_>, names: &Names) -> Option<Verdict> {
        let header = &call.header;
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
        let reply = EventName { kind: Kind::Reply, ..name.clone() };
        let holds_call = (!makes_manager_late).then(|| self.count(&name, with_manager)).flatten();
        let holds_reply = (!from_manager).then(|| self.count(&reply, with_manager)).flatten();

        if let Some(rule) = holds_call
            && let Effect::Fail(fault) = self.schedule.rules[rule].effect
        {
            self.journal.rules[rule].applied_to.get_or_insert(name);
            return Some(match fault {
                Fault::Dead => Verdict::FailDead,
                Fault::Frozen => Verdict::FailFrozen,
                Fault::TooLarge => Verdict::FailTooLarge,
            });
        }
        let to_pid = header.to_pid;
        self.calls.insert(header.id, NamedCall { name, to_pid, holds_call, holds_reply });
        None
    }

    pub fn hold(&mut self, thread: Endpoint, arrival: Arrival, names: &Names) -> Option<Duration> {
        let (rule, name, to_pid, call) = match arrival {
            Arrival::Call { call: id } => {
                let call = self.calls.get_mut(&id)?;
                (call.holds_call.take()?, call.name.clone(), call.to_pid, id)
            }
            Arrival::Return { call: id } => {
                let call = self.calls.get_mut(&id)?;
                let held = call.holds_reply.take().map(|rule| (rule, call.name.clone()));
                if !call.name.oneway {
                    self.calls.remove(&id);
                }
                let (rule, name) = held?;
                (rule, EventName { kind: Kind::Reply, ..name }, thread.pid, id)
            }
            _ if self.manager_pids.contains(&thread.pid) => return None,
            Arrival::Death { node } | Arrival::Release { node } => {
                let is_death = matches!(arrival, Arrival::Death { .. });
                let kind = if is_death { Kind::Death } else { Kind::Release };
                let name = object_name(kind, names.label(node));
                let Some(rule) = self.count(&name, false) else {
                    note_overtaking(
                        &mut self.holds,
                        &mut self.journal,
                        &name,
                        thread.pid,
                        u64::MAX,
                    );
                    return None;
                };
                let carried_by = &mut self.journal.rules[rule].carried_by;
                *carried_by = carried_by.take().or_else(|| self.carriers.get(&node).cloned());
                (rule, name, thread.pid, 0)
            }
        };
        self.journal.rules[rule].applied_to.get_or_insert(name);
        self.requested = Some(RunningHold { rule, to_pid, call, is_overtaken_at_target: false });
        Some(self.schedule.longest_hold())
    }

    pub fn observe(&mut self, event: &Event<'_>) {
        self.events += 1;
        match *event {
            Event::Sent(ref call) => {
                self.threads.insert(call.header.from.tid);
                self.note_carrier(call);
            }
            Event::NodeFreed { id } => _ = self.carriers.remove(&id),
            Event::ThreadExited(thread) => _ = self.threads.remove(&thread.tid),
            Event::Delivered { id, to, .. } => {
                self.threads.insert(to.tid);
                if let Some(NamedCall { name, .. }) = self.calls.get(&id) {
                    note_overtaking(&mut self.holds, &mut self.journal, name, to.pid, id);
                }
            }
            Event::Refused { header, .. } => _ = self.calls.remove(&header.id),
            Event::Failed { id, .. } | Event::Superseded { id } | Event::OnewayFreed { id } => {
                self.calls.remove(&id);
            }
            Event::Held { hold, .. } => {
                self.holds.extend(self.requested.take().map(|requested| (hold, requested)));
                // A signal that waits already is as good.
                let _ = self.on_hold.try_send(());
            }
            Event::HoldEnded { hold } => self.holds.retain(|&(id, _)| id != hold),
            _ => {}
        }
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

    /// Counts an event, for the journal and for each rule that matches it. Returns the first rule
    /// that applies.
    fn count(&mut self, name: &EventName, with_manager: bool) -> Option<usize> {
        let Journal { seen, rules: records } = &mut self.journal;
        if seen.len() < MAX_NAMES || seen.contains_key(name) {
            let seen = seen.entry(name.clone()).or_default();
            seen.times += 1;
            seen.with_manager |= with_manager;
        }
        let mut first = None;
        for (index, (rule, record)) in self.schedule.rules.iter().zip(records).enumerate() {
            if !rule.pattern.matches(name) {
                continue;
            }
            record.matched += 1;
            let is_possible = match rule.effect {
                Effect::Hold => true,
                Effect::Fail(Fault::Frozen) if name.oneway => false,
                Effect::Fail(_) => name.kind == Kind::Call,
            };
            if is_possible && rule.count.is_none_or(|count| count.get() == record.matched) {
                first.get_or_insert(index);
            }
        }
        first
    }
}

/// Notes that `event` has reached the process `pid` before all that is held now.
fn note_overtaking(
    holds: &mut [(u64, RunningHold)],
    journal: &mut Journal,
    event: &EventName,
    pid: i32,
    call: u64,
) {
    for (_, hold) in holds.iter_mut().filter(|(_, it)| call > it.call) {
        let noted = &mut journal.rules[hold.rule].overtaken_by;
        if noted.is_none() || pid == hold.to_pid && !hold.is_overtaken_at_target {
            *noted = Some(event.clone());
        }
        hold.is_overtaken_at_target |= pid == hold.to_pid;
    }
}

fn call_name(call: &Call<'_>, names: &Names) -> EventName {
    let header = &call.header;
    let label = header.node.and_then(|node| names.label(node));
    // The labels learn from a call only once it is sent, so the first would go by another name.
    let manager = header.to_manager.then_some("manager");
    let service = manager.or_else(|| label?.services().next());
    let token = interface_token(call.revealed().data).map(|(interface, _)| interface);
    EventName {
        kind: Kind::Call,
        service: service.unwrap_or_default().to_owned(),
        interface: token.or_else(|| Some(label?.interface()?.to_owned())).unwrap_or_default(),
        code: Some(header.code),
        oneway: header.is_oneway(),
    }
}

/// A service goes by its name alone, as its interface is known only if a call came first.
fn object_name(kind: Kind, label: Option<&Label>) -> EventName {
    let service = label.and_then(|label| label.services().next());
    let interface = label.and_then(Label::interface).filter(|_| service.is_none());
    EventName {
        kind,
        service: service.unwrap_or_default().to_owned(),
        interface: interface.unwrap_or_default().to_owned(),
        code: None,
        oneway: false,
    }
}
