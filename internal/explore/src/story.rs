//! Puts the end of a search into words.

use std::fmt::{self, Formatter};

use softbinder_driver::schedule::{Effect, Fault, Kind, Rule, RuleRecord};
use softbinder_inspect::Schema;
use softbinder_inspect::state::Report;
use softbinder_inspect_protocol::snapshot::Snapshot;
use softbinder_text::{Elapsed, Plain, count};

use crate::blame::REPLAYS;
use crate::swap::Swap;
use crate::wording::Wording;
use crate::{Blame, Conclusion, Coverage, Failure, Finding, Options};

/// Words for what a search has found, with the names of methods that `schema` knows. All come in
/// whole lines.
#[derive(Clone, Copy)]
pub struct Story<'a> {
    /// The options of the search.
    pub options: &'a Options,
    /// The user's interfaces.
    pub schema: &'a Schema,
}

impl Story<'_> {
    /// All that there is to say of a finding, but for how to replay it.
    pub fn of_finding<Evidence>(&self, finding: &Finding<Evidence>) -> String {
        fmt::from_fn(|f| self.finding(f, finding)).to_string()
    }

    /// What is left to say after the findings.
    pub fn summary<Evidence>(&self, conclusion: &Conclusion<Evidence>) -> String {
        fmt::from_fn(|f| self.conclusion(f, conclusion)).to_string()
    }

    /// How one run failed.
    pub fn of_failure(&self, failure: &Failure) -> String {
        fmt::from_fn(|f| self.failure(f, failure)).to_string()
    }

    fn conclusion<Evidence>(
        &self,
        f: &mut Formatter<'_>,
        it: &Conclusion<Evidence>,
    ) -> fmt::Result {
        let (runs, seed) = (count(it.runs, "run"), self.options.seed);
        if it.findings.is_empty() && !it.missed_its_services() {
            write!(f, "{runs} passed with seed {seed}. ")?;
            self.coverage(f, it.runs, it.coverage)?;
        } else if self.options.keeps_going && it.runs > 1 {
            let findings = it.findings.iter().filter(|finding| finding.is_convincing()).count();
            writeln!(f, "{} in {runs} with seed {seed}.", count(findings, "finding"))?;
        }
        if it.unconfirmed > 0 {
            let others = count(it.unconfirmed, "other run");
            writeln!(f, "{others} failed too, but seldom or never again when replayed.")?;
        }
        if it.slow > 0 {
            let slow = count(it.slow, "run");
            writeln!(f, "{slow} ran out of time, but no replay did, so the machine was busy.")?;
        }
        for name in &it.unmet_services {
            writeln!(f, "No event was about a service or an interface named \"{}\".", Plain(name))?;
        }
        it.blindness.iter().try_for_each(|cause| {
            writeln!(
                f,
                "Holds and hangs went by the clock, as idleness could not be seen: {cause}."
            )
        })
    }

    fn coverage(&self, f: &mut Formatter<'_>, runs: u32, coverage: Coverage) -> fmt::Result {
        let Coverage { known, tried } = coverage;
        if known == 0 {
            return writeln!(f, "The driver saw no call, so it had nothing to hold back.");
        }
        let changes = if self.options.faults.is_empty() { "holds" } else { "holds and faults" };
        write!(f, "Of {known} possible {changes}, {tried} had a run of their own")?;
        match u64::from(runs) - 1 - tried {
            0 => writeln!(f, ".")?,
            mixed => writeln!(f, ", and {} drew theirs at random.", count(mixed, "run"))?,
        }
        if tried < known {
            writeln!(f, "It takes {} runs to give each its own.", 2 * known)?;
        }
        Ok(())
    }

    fn finding<Evidence>(&self, f: &mut Formatter<'_>, finding: &Finding<Evidence>) -> fmt::Result {
        let Finding { number, blame, run, swaps, .. } = finding;
        let Options { runs, seed, .. } = self.options;
        write!(f, "run {number} of {runs} failed")?;
        match blame {
            Blame::Program if *number == 1 => {
                writeln!(f, " with nothing held back, so no order is to blame.")?;
            }
            Blame::Program => writeln!(
                f,
                ", but the program also fails with nothing held back, so no order is to blame."
            )?,
            Blame::Unknown => writeln!(
                f,
                " with seed {seed}, but none of {REPLAYS} replays did, so no order is to blame."
            )?,
            Blame::Schedule { schedule, failed_replays, failed_controls } => {
                let faults = schedule.rules.iter().filter(|it| it.effect != Effect::Hold).count();
                let cause = match (schedule.rules.len(), faults) {
                    _ if !finding.is_convincing() => {
                        "The best schedule that was found is weak, and fails only".to_owned()
                    }
                    (1, 0) => "One change of order is enough, and fails".to_owned(),
                    (1, _) => "One fault is enough, and fails".to_owned(),
                    (changes, 0) => format!("It takes {changes} changes of order, which fail"),
                    (changes, _) => format!("It takes {changes} changes, which fail"),
                };
                writeln!(f, ". {cause} {failed_replays} of {REPLAYS} replays:")?;
                let words = Wording { schema: self.schema, journal: &run.journal };
                for ((rule, record), swap) in
                    schedule.rules.iter().zip(&run.journal.rules).zip(swaps)
                {
                    change(f, words, rule, record, *swap)?;
                }
                if *failed_controls > 0 {
                    writeln!(
                        f,
                        "With nothing held back, {failed_controls} of {REPLAYS} runs fail."
                    )?;
                }
            }
        }
        run.failure.iter().try_for_each(|failure| self.failure(f, failure))
    }

    fn failure(&self, f: &mut Formatter<'_>, failure: &Failure) -> fmt::Result {
        let (limit, was_idle, state) = match failure {
            Failure::Ended(how) => return writeln!(f, "It {how}"),
            Failure::Hung { limit, was_idle, state } => (Elapsed(*limit), was_idle, state),
        };
        match was_idle {
            true => write!(f, "It hung: it did nothing for {limit}")?,
            false => write!(f, "It hung: it had not ended after {limit}")?,
        }
        writeln!(f, ". If it only needs more time, give it a longer timeout.")?;
        match state {
            Ok(snapshot) => self.state(f, snapshot),
            Err(cause) => writeln!(f, "  The driver's state is unknown: {cause}"),
        }
    }

    fn state(&self, f: &mut Formatter<'_>, snapshot: &Snapshot) -> fmt::Result {
        if snapshot.findings.is_empty() {
            return writeln!(f, "  The driver's state shows no cause.");
        }
        let report = Report::new(snapshot, self.schema);
        let mut findings = snapshot.findings.iter();
        findings.try_for_each(|it| writeln!(f, "  {}: {}", it.kind.title(), report.message(it)))
    }
}

/// What one rule did.
fn change(
    f: &mut Formatter<'_>,
    words: Wording<'_>,
    rule: &Rule,
    record: &RuleRecord,
    swap: Option<Swap>,
) -> fmt::Result {
    let Some(event) = &record.applied_to else {
        return writeln!(f, "  (one did not apply in the replay that is told here)");
    };
    write!(f, "  {}", words.event(event))?;
    if let Some(carrier) = record.carried_by.as_ref().filter(|_| event.service.is_empty()) {
        write!(f, " that came with {}", words.event(carrier))?;
    }
    if let Some(number) = rule.count.filter(|it| it.get() > 1 || record.matched > 1) {
        write!(f, " (number {number})")?;
    }
    match (rule.effect, record.place, swap) {
        (Effect::Fail(Fault::Dead), ..) => writeln!(f, " failed as if its target had died"),
        (Effect::Fail(Fault::Frozen), ..) => writeln!(f, " failed as if its target were frozen"),
        (Effect::Fail(Fault::TooLarge), ..) => writeln!(f, " failed as too large"),
        (Effect::Hold, Some(held), Some(swap)) => overtaking(f, words, held, swap),
        (Effect::Hold, held, _) => {
            writeln!(f, " was held back, while the other threads went on")?;
            let held = held.map(|at| &words.journal.history.events[at]);
            held.iter().try_for_each(|it| {
                writeln!(f, "    late:  {}, {}", words.occurrence(it), words.route(it))
            })
        }
    }
}

/// The rest of the sentence about the event at `held`, and where the swapped events went.
fn overtaking(f: &mut Formatter<'_>, words: Wording<'_>, held: usize, swap: Swap) -> fmt::Result {
    let history = &words.journal.history;
    let name = |at: usize| words.occurrence(&history.events[at]);
    let Swap { early, late, also_late, behind, next } = swap;
    if late == held {
        let [first, second] = [held, early].map(|at| &history.events[at].name);
        let later =
            if first.code.is_some() && second.kind == Kind::Call { "the later " } else { "" };
        write!(f, " was held back, and {later}{} overtook it", name(early))?;
        also_late.iter().try_for_each(|&at| write!(f, " and {}", name(at)))?;
    } else {
        write!(f, " was held back, so {} overtook {}", name(early), name(late))?;
    }
    if let Some(first) = behind {
        write!(f, ", which was queued behind {}", words.method(&history.events[first].name))?;
    }
    next.iter().try_for_each(|&at| write!(f, ", but {} did not", name(at)))?;
    writeln!(f)?;
    for (label, at) in [("early:", early), ("late: ", late)] {
        writeln!(f, "    {label} {}, {}", name(at), words.route(&history.events[at]))?;
    }
    Ok(())
}
