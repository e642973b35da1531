//! Finds the two events that a hold has swapped, by comparing its run with passing ones.

use std::collections::HashMap;
use std::sync::Arc;

use softbinder_driver::schedule::{EventName, History, Kind, Occurrence};

/// How many events, from the held one on, are searched.
const REACH: usize = 256;
/// When an event arrives that never does.
const NEVER: u64 = u64::MAX;

/// When each event of a run arrived.
pub struct Order(HashMap<(Arc<EventName>, u64), u64>);

impl Order {
    pub fn of(history: &History) -> Self {
        let entry = |event: &Occurrence| Some(((event.name.clone(), event.number), event.arrived?));
        Self(history.events.iter().filter_map(entry).collect())
    }

    pub fn arrival(&self, event: &Occurrence) -> Option<u64> {
        self.0.get(&(event.name.clone(), event.number)).copied()
    }
}

/// Places in the history of a failing run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Swap {
    /// The event that came first, and in passing runs does not.
    pub early: usize,
    /// The one that it overtook: the held event, or one that the hold made late too.
    pub late: usize,
    /// If `late` is a held oneway call, a call behind it that was overtaken with it.
    pub also_late: Option<usize>,
    /// If `late` or `also_late` is a oneway call that had to wait for another, that one.
    pub behind: Option<usize>,
    /// If the hold has a limit, the next message that `late` still came before.
    pub next: Option<usize>,
}

impl Swap {
    /// What the hold of the event at `held` has swapped, if anything.
    pub fn find(
        history: &History,
        held: usize,
        has_limit: bool,
        passing: &[Order],
    ) -> Option<Self> {
        let events = &history.events;
        let near = || held..events.len().min(held + REACH);
        let arrival = |at: usize| events[at].arrived.unwrap_or(NEVER);
        let is_usual = |first: usize, second: usize| {
            let agrees = |order: &&Order| {
                let [first, second] = [first, second].map(|at| order.arrival(&events[at]));
                first.unwrap_or(NEVER) < second.unwrap_or(NEVER)
            };
            2 * passing.iter().filter(agrees).count() > passing.len()
        };
        let is_swapped = |early, late| arrival(early) < arrival(late) && is_usual(late, early);
        let is_message = |at: usize| events[at].name.is_message() && !events[at].with_manager;
        let meet = |one: usize, other: usize| events[one].to == events[other].to;

        let delayed =
            near().filter(|&at| at == held || is_message(at) && arrival(at) >= arrival(held));
        let pairs = delayed.flat_map(|late| near().map(move |early| (early, late)));
        let candidates = pairs.filter(|&(early, late)| {
            let is_news =
                events[early].name.is_message() || events[early].name.kind == Kind::Release;
            is_news && (late == held || meet(early, late)) && is_swapped(early, late)
        });
        // A race is between events that reach one process. The last to pass a limit is its point.
        let (early, late) = candidates.min_by_key(|&(early, late)| {
            let is_new = passing.iter().all(|order| order.arrival(&events[early]).is_none());
            let turn = if has_limit { NEVER - arrival(early) } else { arrival(early) };
            (!is_message(early), !meet(early, late), is_new, late != held, turn, late)
        })?;

        let also_late = near().rfind(|&at| {
            late == held && is_queued_behind(history, at, held) && is_swapped(early, at)
        });
        let behind = near().find(|&at| {
            is_queued_behind(history, also_late.unwrap_or(late), at) && arrival(at) >= arrival(held)
        });
        let next = near()
            .filter(|&at| has_limit && is_message(at) && meet(at, late))
            .filter(|&at| (arrival(late)..NEVER).contains(&arrival(at)) && at != late)
            .min_by_key(|&at| arrival(at));
        Some(Self { early, late, also_late, behind, next })
    }
}

/// Whether the event at `later` is a oneway call that had to wait for the one at `first`.
fn is_queued_behind(history: &History, later: usize, first: usize) -> bool {
    let [one, other] = [first, later].map(|at| &history.events[at]);
    let is_oneway_call = |event: &Occurrence| event.name.kind == Kind::Call && event.name.oneway;
    later > first && is_oneway_call(one) && is_oneway_call(other) && one.node == other.node
}
