//! The holds that are in force, and which of them ends next.
//!
//! A hold with a limit lets that many events pass. Its thread then *catches up*: it goes on as soon
//! as the others rest, and further events wait until it rests in turn. Without those waits, the
//! OS would decide whether it comes before the last event that passed it or after the next.

use std::num::NonZeroU32;

use rustc_hash::FxHashMap;

use super::Awaited;

#[derive(Default)]
pub struct Holds {
    /// The last hold that was asked for, until the model gives its id.
    requested: Option<Hold>,
    running: Vec<Running>,
    is_catching_up: bool,
    /// For each rule, the most events that have passed one of its holds.
    passed_by: FxHashMap<usize, u32>,
}

pub struct Hold {
    /// None for an event that only waits for another to catch up.
    pub rule: Option<usize>,
    /// How many events may pass it.
    pub limit: Option<NonZeroU32>,
    /// Whether its own event counts as passing the other holds.
    pub can_pass: bool,
    /// The place in the history of the event that arrives when it ends.
    pub arrives: Option<usize>,
}

struct Running {
    id: u64,
    hold: Hold,
    passed_by: u32,
}

impl Running {
    fn is_at_limit(&self) -> bool {
        self.hold.limit.is_some_and(|limit| self.passed_by >= limit.get())
    }
}

impl Holds {
    pub fn request(&mut self, hold: Hold) {
        self.requested = Some(hold);
    }

    pub fn begin(&mut self, id: u64) {
        self.running.extend(self.requested.take().map(|hold| Running { id, hold, passed_by: 0 }));
    }

    pub fn end(&mut self, id: u64) -> Option<Hold> {
        let index = self.running.iter().position(|running| running.id == id)?;
        Some(self.running.remove(index).hold)
    }

    pub fn passed_by(&self, rule: usize) -> u32 {
        self.passed_by.get(&rule).copied().unwrap_or(0)
    }

    pub fn is_catching_up(&self) -> bool {
        self.is_catching_up
    }

    /// Notes that an event has passed all that is held now.
    pub fn count_passing(&mut self) {
        for running in &mut self.running {
            let Some(rule) = running.hold.rule else { continue };
            running.passed_by = running.passed_by.saturating_add(1);
            let most = self.passed_by.entry(rule).or_default();
            *most = running.passed_by.max(*most);
            self.is_catching_up |= running.is_at_limit();
        }
    }

    pub fn awaited(&self) -> Option<Awaited> {
        match self.is_catching_up {
            true => Some(Awaited::Rest),
            false => (!self.running.is_empty()).then_some(Awaited::Idleness),
        }
    }

    /// The holds that are to end once the program has done what is [`awaited`](Self::awaited).
    pub fn take_due(&mut self) -> Vec<u64> {
        let may_end = |running: &&Running| !self.is_catching_up || running.is_at_limit();
        if let Some(first) = self.running.iter().filter(may_end).min_by_key(|it| it.hold.rule) {
            return vec![first.id];
        }
        self.is_catching_up = false;
        self.running.iter().filter(|it| it.hold.rule.is_none()).map(|it| it.id).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn begin(holds: &mut Holds, id: u64, rule: Option<usize>, limit: u32) {
        holds.request(Hold { rule, limit: NonZeroU32::new(limit), can_pass: true, arrives: None });
        holds.begin(id);
    }

    fn end_due(holds: &mut Holds) -> Vec<u64> {
        let due = holds.take_due();
        due.iter().for_each(|&id| assert!(holds.end(id).is_some()));
        due
    }

    #[test]
    fn a_hold_at_its_limit_ends_first_and_then_those_that_waited_for_it() {
        let mut holds = Holds::default();
        begin(&mut holds, 10, Some(0), 0);
        begin(&mut holds, 11, Some(1), 2);
        holds.count_passing();
        assert_eq!(holds.awaited(), Some(Awaited::Idleness));
        holds.count_passing();
        assert_eq!(holds.awaited(), Some(Awaited::Rest));

        begin(&mut holds, 12, None, 0);
        assert_eq!(end_due(&mut holds), [11]);
        assert!(holds.is_catching_up());
        begin(&mut holds, 13, None, 0);
        assert_eq!(end_due(&mut holds), [12, 13]);
        assert_eq!(holds.awaited(), Some(Awaited::Idleness));
        assert_eq!(end_due(&mut holds), [10]);
        assert_eq!((holds.awaited(), holds.passed_by(1)), (None, 2));
    }
}
