//! Chooses what each run changes, from the events that earlier runs have shown.
//!
//! As in PCT, a run makes only a few threads late, since most races need only one or two.
//! Every second run tries one change that has not been tried alone, so a race that needs one of `n`
//! known changes is met within `2n` runs. The other runs draw a few changes at random. Both ways
//! choose a sort of event first, so that a loop of a million calls cannot drown a call made once.

use std::collections::{BTreeMap, BTreeSet};
use std::num::NonZeroU64;

use fastrand::Rng;
use softbinder_driver::schedule::{Effect, EventName, Fault, Journal, Kind, Pattern, Rule, Seen};

/// The most changes in one run.
const MAX_CHANGES: usize = 5;

/// One effect on the events of one name.
type Sort = (EventName, Effect);

pub struct Strategy {
    rng: Rng,
    with_faults: bool,
    sorts: BTreeMap<Sort, Events>,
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
    sightings: Vec<Sighting>,
    tried: BTreeSet<u64>,
}

/// A run showed so many events under these rules. Some events come only after a hold or a fault.
struct Sighting {
    times: u64,
    rules: Vec<Rule>,
}

impl Strategy {
    pub fn new(seed: u64, with_faults: bool) -> Self {
        let rng = Rng::with_seed(seed);
        Self { rng, with_faults, sorts: BTreeMap::new(), is_turn_of_single: false }
    }

    /// Learns from a run in which the rules `applied` took effect.
    pub fn learn(&mut self, journal: &Journal, applied: &[Rule]) {
        if applied.len() >= MAX_CHANGES {
            return;
        }
        for (name, seen) in &journal.seen {
            for effect in self.effects_on(name, seen) {
                self.sorts.entry((name.clone(), effect)).or_default().sight(seen.times, applied);
            }
        }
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
        Coverage {
            known: self.sorts.values().map(Events::len).sum(),
            tried: self.sorts.values().map(|events| events.tried.len() as u64).sum(),
        }
    }

    fn effects_on(&self, name: &EventName, seen: &Seen) -> Vec<Effect> {
        let mut effects = vec![Effect::Hold];
        // Android restarts when its servicemanager fails, so no program prepares for that.
        if self.with_faults && name.kind == Kind::Call && !seen.with_manager {
            effects.extend([Fault::Dead, Fault::TooLarge].map(Effect::Fail));
            effects.extend((!name.oneway).then_some(Effect::Fail(Fault::Frozen)));
        }
        effects
    }

    /// An untried change of the least tried sort, after the rules that bring its event about.
    fn next_untried(&mut self) -> Option<Vec<Rule>> {
        let open = self.sorts.iter_mut().filter(|(_, it)| (it.tried.len() as u64) < it.len());
        let (sort, events) = open.min_by_key(|(_, events)| {
            (events.tried.len(), events.rules_for(1).len(), self.rng.u64(..))
        })?;
        let number = events.take_untried(&mut self.rng);
        let (sort, mut rules) = (sort.clone(), events.rules_for(number).to_vec());
        let rule = self.rule(&sort, number);
        rules.retain(|other| *other != rule);
        rules.push(rule);
        Some(rules)
    }

    /// From `fewest` to [`MAX_CHANGES`] changes, in a random order.
    fn draw(&mut self, fewest: usize) -> Vec<Rule> {
        let wanted = self.rng.usize(fewest..=MAX_CHANGES);
        let mut rules = Vec::new();
        for _ in 0..wanted {
            let Some((sort, events)) = self.rng.choice(&self.sorts) else { break };
            let number = self.rng.u64(1..=events.len());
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
        let is_ambiguous =
            self.sorts.keys().any(|(other, _)| other != name && short.matches(other));
        Rule { pattern: pattern(is_ambiguous), count: NonZeroU64::new(number), effect: *effect }
    }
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

    /// The first event, then the last of the plainest run, and then any. One must be left.
    fn take_untried(&mut self, rng: &mut Rng) -> u64 {
        let plainest = self.sightings.iter().min_by_key(|sighting| sighting.rules.len());
        let (last, len) = (plainest.map_or(1, |sighting| sighting.times), self.len());
        let start = rng.u64(1..=len);
        let mut numbers = [1, last].into_iter().chain(start..=len).chain(1..start);
        numbers.find(|&number| self.tried.insert(number)).expect("an event is left")
    }
}
