//! Counts the events of each name, and those that each rule matches.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::schedule::{Effect, EventName, Fault, Kind, Rule, RuleRecord, Seen};

/// The most names in a journal. Rules still apply to the events of any others.
const MAX_NAMES: usize = 1 << 14;

pub struct Tally {
    rules: Vec<(Rule, RuleRecord)>,
    seen: BTreeMap<Arc<EventName>, Seen>,
}

/// An event that has been counted.
pub struct Counted {
    pub name: Arc<EventName>,
    /// Which of that name it is, from 1. It is 0 for a name beyond the limit.
    pub number: u64,
    /// The first rule that picks it.
    pub rule: Option<usize>,
}

impl Tally {
    pub fn new(rules: Vec<Rule>) -> Self {
        let rules = rules.into_iter().map(|rule| (rule, RuleRecord::default())).collect();
        Self { rules, seen: BTreeMap::new() }
    }

    pub fn rule(&self, index: usize) -> &Rule {
        &self.rules[index].0
    }

    pub fn summary(&self) -> (BTreeMap<Arc<EventName>, Seen>, Vec<RuleRecord>) {
        (self.seen.clone(), self.rules.iter().map(|(_, record)| record.clone()).collect())
    }

    pub fn count(&mut self, name: EventName, with_manager: bool) -> Counted {
        let known = self.seen.get_key_value(&name).map(|(known, _)| Arc::clone(known));
        let has_room = known.is_some() || self.seen.len() < MAX_NAMES;
        let (name, mut number) = (known.unwrap_or_else(|| Arc::new(name)), 0);
        if has_room {
            let seen = self.seen.entry(Arc::clone(&name)).or_default();
            seen.times += 1;
            seen.with_manager |= with_manager;
            number = seen.times;
        }
        let mut first = None;
        for (index, (rule, record)) in self.rules.iter_mut().enumerate() {
            if !rule.pattern.matches(&name) {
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
        Counted { name, number, rule: first }
    }

    /// Notes that `rule` has taken effect on `event`, unless it has on an earlier one.
    pub fn apply(
        &mut self,
        rule: usize,
        event: &EventName,
        place: Option<usize>,
        carrier: Option<&EventName>,
    ) {
        let record = &mut self.rules[rule].1;
        if record.applied_to.is_none() {
            record.applied_to = Some(event.clone());
            (record.place, record.carried_by) = (place, carrier.cloned());
        }
    }
}
