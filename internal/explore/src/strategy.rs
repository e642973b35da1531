//! Chooses what each run changes, from the events that earlier runs have shown.
//!
//! As in PCT, a run makes only a few threads late, since most races need only one or two.
//! Every second run tries one change that has not been tried alone, so a race that needs one of `n`
//! known changes is met within `2n` runs. The other runs draw a few changes at random. Both ways
//! choose a sort of event first, so that a loop of a million calls cannot drown a call made once.

use std::collections::{BTreeMap, BTreeSet};
use std::num::{NonZeroU32, NonZeroU64};
use std::sync::Arc;

use fastrand::Rng;
use softbinder_driver::schedule::{
    Command, Effect, EventName, Fault, Journal, Kind, Pattern, Rule, Seen,
};

use crate::scope::Scope;

/// The most changes in one run.
const MAX_CHANGES: usize = 5;
/// The highest limit that is tried on how many events pass a hold.
const MAX_PASSED_BY: u32 = 16;

/// One effect on the events of one name.
type Sort = (EventName, Effect);

pub struct Strategy {
    rng: Rng,
    faults: BTreeSet<Fault>,
    sorts: BTreeMap<Sort, Events>,
    /// Those of all events, also outside the scope.
    names: BTreeSet<Arc<EventName>>,
    /// The rules of each finding so far.
    explained: Vec<Vec<Rule>>,
    is_turn_of_single: bool,
}

/// How much of a program a search has tried.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Coverage {
    /// The holds and faults that the runs have shown to be possible.
    pub known: u64,
    /// Those of them that had a run of their own.
    pub tried: u64,
}

/// The events of one sort, numbered from 1.
#[derive(Default)]
struct Events {
    /// For how many rounds it lets other sorts go first, which are likelier to be in a race.
    handicap: usize,
    sightings: Vec<Sighting>,
    tried: BTreeSet<u64>,
    /// The holds with a limit that differ from one without, and whether each has been tried.
    limited: BTreeMap<(NonZeroU32, u64), bool>,
}

/// A run showed so many events under these rules. Some events come only after a hold or a fault.
struct Sighting {
    times: u64,
    rules: Vec<Rule>,
}

impl Strategy {
    pub fn new(seed: u64, faults: BTreeSet<Fault>) -> Self {
        let (rng, sorts, names) = (Rng::with_seed(seed), BTreeMap::new(), BTreeSet::new());
        Self { rng, faults, sorts, names, explained: Vec::new(), is_turn_of_single: false }
    }

    /// Learns from a run in which the rules `applied` took effect.
    pub fn learn(&mut self, journal: &Journal, applied: &[Rule], scope: &Scope) {
        self.names.extend(journal.seen.keys().cloned());
        if applied.len() >= MAX_CHANGES {
            return;
        }
        for (name, seen) in journal.seen.iter().filter(|(name, _)| scope.admits(name)) {
            for effect in self.effects_on(name, seen) {
                let events = self.sorts.entry((EventName::clone(name), effect)).or_default();
                events.handicap = handicap(name, seen);
                events.sight(seen.times, applied);
            }
        }
        if let [Rule { count: Some(number), passed_by: None, effect, .. }] = applied
            && let Some(record) = journal.rules.iter().find(|it| it.applied_to.is_some())
            && let Some(name) = record.applied_to.clone()
            && let Some(events) = self.sorts.get_mut(&(name, *effect))
        {
            for limit in (1..=record.passed_by.min(MAX_PASSED_BY)).filter_map(NonZeroU32::new) {
                events.limited.entry((limit, number.get())).or_default();
            }
        }
    }

    /// Keeps away from the cause of a finding, whichever of its sort's events that was.
    pub fn exclude(&mut self, rules: &[Rule]) {
        self.explained.push(rules.to_vec());
    }

    /// Whether `rules` include the cause of a finding.
    pub fn is_explained(&self, rules: &[Rule]) -> bool {
        let has = |part: &Rule| {
            rules.iter().any(|rule| (&rule.pattern, rule.effect) == (&part.pattern, part.effect))
        };
        self.explained.iter().any(|cause| cause.iter().all(has))
    }

    /// The rules of the next run. Faults come first, as they do in a file.
    pub fn next_rules(&mut self) -> Vec<Rule> {
        self.is_turn_of_single ^= true;
        let mut rules = match self.is_turn_of_single {
            true => self.next_untried().unwrap_or_else(|| self.draw(1)),
            false => self.draw(2),
        };
        rules.sort_by_key(|rule| rule.effect == Effect::Hold);
        rules
    }

    pub fn coverage(&self) -> Coverage {
        let all = || self.sorts.values();
        Coverage {
            known: all().map(|it| it.len() + it.limited.len() as u64).sum(),
            tried: all().map(|it| (it.tried.len() + it.limits_tried()) as u64).sum(),
        }
    }

    fn effects_on(&self, name: &EventName, seen: &Seen) -> Vec<Effect> {
        // Android restarts when its servicemanager fails, so no program prepares for that.
        let can_fail = |fault: &&Fault| {
            name.kind == Kind::Call
                && !seen.with_manager
                && !(name.oneway && **fault == Fault::Frozen)
        };
        let faults = self.faults.iter().filter(can_fail).map(|&fault| Effect::Fail(fault));
        faults.chain([Effect::Hold]).collect()
    }

    /// The sorts that are not by themselves the cause of a finding.
    fn open_sorts(&self) -> Vec<Sort> {
        let is_cause = |(name, effect): &&Sort| {
            self.explained.iter().any(
                |cause| matches!(&cause[..], [it] if it.effect == *effect && it.pattern.matches(name)),
            )
        };
        self.sorts.keys().filter(|sort| !is_cause(sort)).cloned().collect()
    }

    /// An untried change of the least tried sort, after the rules that bring its event about. A
    /// sort's holds with a limit take turns as if they were another sort.
    fn next_untried(&mut self) -> Option<Vec<Rule>> {
        let open = self.open_sorts();
        let turns = open.iter().flat_map(|sort| {
            let events = &self.sorts[sort];
            let (whole, limited) = (events.tried.len(), events.limits_tried());
            let whole = ((whole as u64) < events.len()).then_some((whole, false));
            let limited = (limited < events.limited.len()).then_some((limited, true));
            whole.into_iter().chain(limited).map(move |(tried, is_limited)| {
                ((tried + events.handicap, events.rules_for(1).len()), sort, is_limited)
            })
        });
        let (_, sort, is_limited) = turns.min_by_key(|&(turn, ..)| (turn, self.rng.u64(..)))?;
        let events = self.sorts.get_mut(sort)?;
        if is_limited {
            let (limit, number) = events.take_untried_limit()?;
            return Some(vec![Rule { passed_by: Some(limit), ..self.rule(sort, number) }]);
        }
        let number = events.take_untried(&mut self.rng);
        let mut rules = events.rules_for(number).to_vec();
        let rule = self.rule(sort, number);
        rules.retain(|other| *other != rule);
        rules.push(rule);
        Some(rules)
    }

    /// From `fewest` to [`MAX_CHANGES`] changes, in a random order.
    fn draw(&mut self, fewest: usize) -> Vec<Rule> {
        let (open, wanted) = (self.open_sorts(), self.rng.usize(fewest..=MAX_CHANGES));
        let mut rules = Vec::new();
        for _ in 0..wanted {
            let two = [(); 2].map(|()| self.rng.choice(&open));
            let likelier = two.into_iter().flatten().min_by_key(|sort| self.sorts[sort].handicap);
            let Some(sort) = likelier else { break };
            let number = self.rng.u64(1..=self.sorts[sort].len());
            let rule = self.rule(sort, number);
            if !rules.contains(&rule) {
                rules.push(rule);
            }
        }
        rules
    }

    /// Leaves out the names that an event lacks, unless that would let others match.
    fn rule(&self, (name, effect): &Sort, number: u64) -> Rule {
        let pattern = |keeps_empty: bool| {
            let given = |text: &String| (keeps_empty || !text.is_empty()).then(|| text.clone());
            let (service, interface) = (given(&name.service), given(&name.interface));
            Pattern { kind: name.kind, service, interface, code: name.code }
        };
        let short = pattern(false);
        let is_ambiguous = self.names.iter().any(|other| **other != *name && short.matches(other));
        let (pattern, count) = (pattern(is_ambiguous), NonZeroU64::new(number));
        Rule { pattern, count, effect: *effect, passed_by: None }
    }
}

fn handicap(name: &EventName, seen: &Seen) -> usize {
    let of_kind = match name.kind {
        // A library gives these on its own, mostly after the program's code has run.
        Kind::After(Command::Answer | Command::Free | Command::Unlink) => 2,
        Kind::Reply if name.oneway => 1,
        _ => 0,
    };
    of_kind + usize::from(seen.with_manager)
}

impl Events {
    fn len(&self) -> u64 {
        self.sightings.iter().map(|sighting| sighting.times).max().unwrap_or(0)
    }

    fn sight(&mut self, times: u64, rules: &[Rule]) {
        if !self.sightings.iter().any(|it| it.times >= times && it.rules.len() <= rules.len()) {
            self.sightings.retain(|it| it.times > times || it.rules.len() < rules.len());
            self.sightings.push(Sighting { times, rules: rules.to_vec() });
        }
    }

    /// The fewest rules under which a run got as far as the event `number`.
    fn rules_for(&self, number: u64) -> &[Rule] {
        let reaching = self.sightings.iter().filter(|sighting| sighting.times >= number);
        reaching.map(|sighting| &sighting.rules[..]).min_by_key(|it| it.len()).unwrap_or_default()
    }

    fn limits_tried(&self) -> usize {
        self.limited.values().filter(|&&is_tried| is_tried).count()
    }

    /// The lowest limit, and the number of its event.
    fn take_untried_limit(&mut self) -> Option<(NonZeroU32, u64)> {
        let (&hold, is_tried) = self.limited.iter_mut().find(|(_, is_tried)| !**is_tried)?;
        *is_tried = true;
        Some(hold)
    }

    /// The first event, then the last of the plainest run, and then any. One must be left.
    fn take_untried(&mut self, rng: &mut Rng) -> u64 {
        let plainest = self.sightings.iter().min_by_key(|sighting| sighting.rules.len());
        let (last, len) = (plainest.map_or(1, |sighting| sighting.times), self.len());
        let start = rng.u64(1..=len);
        let mut numbers = [1, last].into_iter().chain(start..=len).chain(1..start);
        numbers.find(|&number| self.tried.insert(number)).expect("an event is left")
    }
}
