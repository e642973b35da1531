//! Finds the fewest changes that make a program fail, and checks that they are the cause.

use std::num::NonZeroU32;

use softbinder_driver::schedule::{Rule, Schedule};

use crate::search::Subject;
use crate::swap::{Order, Swap};
use crate::trial::{Run, Stage};

/// How often a failure is replayed, and how often the program then runs with nothing held.
pub(crate) const REPLAYS: u32 = 10;
/// A schedule that fails fewer replays is weak.
pub(crate) const CONVINCING_FAILURES: u32 = 8;
/// A weak schedule may fail by chance, so it gets more runs with nothing held.
const EXTRA_CONTROLS: u32 = 20;
/// A program that fails so many runs with nothing held cannot be searched.
pub(crate) const PLAIN_FAILURES_TO_BLAME_PROGRAM: u32 = 3;

/// A failure, and what it can be put down to.
#[derive(Debug)]
pub struct Finding<Evidence> {
    /// The number of the run that failed first.
    pub number: u32,
    /// The cause.
    pub blame: Blame,
    /// A run that failed for that cause.
    pub run: Run<Evidence>,
    /// A run that passed with nothing held, if a schedule is to blame.
    pub(crate) passing: Option<Run<Evidence>>,
    /// For each rule, what its hold swapped in `run`.
    pub(crate) swaps: Vec<Option<Swap>>,
}

/// What a failure can be put down to.
#[derive(Debug, PartialEq, Eq)]
pub enum Blame {
    /// The program also fails with nothing held.
    Program,
    /// The failure did not come again.
    Unknown,
    /// None of these rules can be left out.
    Schedule {
        /// The rules.
        schedule: Schedule,
        /// How many of its replays failed.
        failed_replays: u32,
        /// How many of the runs between them failed, with nothing held.
        failed_controls: u32,
    },
}

impl<Evidence> Finding<Evidence> {
    pub(crate) fn blameless(number: u32, blame: Blame, run: Run<Evidence>) -> Self {
        Self { number, blame, run, passing: None, swaps: Vec::new() }
    }

    pub(crate) fn is_convincing(&self) -> bool {
        matches!(self.blame, Blame::Schedule { failed_replays: CONVINCING_FAILURES.., .. })
    }

    /// Whether no schedule could be better.
    pub(crate) fn is_ideal(&self) -> bool {
        self.flaws() == (0, 1)
    }

    /// How many replays passed and how many rules it takes. Less is better.
    pub(crate) fn flaws(&self) -> (u32, usize) {
        match &self.blame {
            Blame::Schedule { schedule, failed_replays, .. } => {
                (REPLAYS - failed_replays, schedule.rules.len())
            }
            Blame::Program | Blame::Unknown => (REPLAYS, 0),
        }
    }

    /// Whether both are one race, reached by different holds.
    pub(crate) fn has_swaps_of(&self, other: &Self) -> bool {
        let names = |finding: &Self| {
            let events = &finding.run.journal.history.events;
            let pair = |swap: Swap| [swap.early, swap.late].map(|at| events[at].name.clone());
            finding.swaps.iter().map(|swap| swap.map(pair)).collect::<Option<Vec<_>>>()
        };
        names(self).is_some_and(|own| Some(own) == names(other))
    }
}

/// The smallest change that mostly fails, or else all of `rules`. They are few enough to try every
/// part, which also finds one that fails although all parts around it pass.
pub(crate) fn shrink<Evidence, Error>(
    subject: &mut Subject<'_, Evidence, Error>,
    rules: Vec<Rule>,
    known_weak: &[Vec<Rule>],
) -> Result<Vec<Rule>, Error> {
    if rules.len() < 2 {
        return Ok(rules);
    }
    let mut first_to_fail = |candidates: Vec<Vec<Rule>>| {
        for candidate in candidates.into_iter().filter(|it| !known_weak.contains(it)) {
            if let Some(run) = mostly_fails(subject, &candidate)? {
                return Ok(Some((candidate, run)));
            }
        }
        Ok(None)
    };
    if let Some((single, _)) = first_to_fail(parts(&rules, 1).collect())? {
        return Ok(single);
    }
    // A failure by chance is not worth the runs that all other parts would take.
    let Some(whole) = first_to_fail(vec![rules.clone()])? else { return Ok(rules) };
    let smaller = (2..rules.len() as u32).flat_map(|len| parts(&rules, len));
    let (rules, run) = first_to_fail(smaller.collect())?.unwrap_or(whole);

    // The other holds may be there only to keep further events from passing one.
    let limited = rules.iter().zip(&run.journal.rules).filter_map(|(rule, record)| {
        let passed_by = NonZeroU32::new(record.passed_by).filter(|_| rule.passed_by.is_none())?;
        Some(vec![Rule { passed_by: Some(passed_by), ..rule.clone() }])
    });
    Ok(first_to_fail(limited.collect())?.map_or(rules, |(single, _)| single))
}

/// Each way to choose `len` of `rules`, in their order.
fn parts(rules: &[Rule], len: u32) -> impl Iterator<Item = Vec<Rule>> {
    (1u32..1 << rules.len()).filter(move |part| part.count_ones() == len).map(|part| {
        let chosen = rules.iter().enumerate().filter(|(index, _)| part >> index & 1 == 1);
        chosen.map(|(_, rule)| rule.clone()).collect()
    })
}

/// A failing run, if two of three fail.
fn mostly_fails<Evidence, Error>(
    subject: &mut Subject<'_, Evidence, Error>,
    rules: &[Rule],
) -> Result<Option<Run<Evidence>>, Error> {
    let mut failing =
        || subject.run(rules, Stage::Shrinking).map(|run| run.failure.is_some().then_some(run));
    let (first, second) = (failing()?, failing()?);
    if first.is_some() == second.is_some() { Ok(first) } else { failing() }
}

/// Judges `rules` as the cause of the failure of `first`. Also returns how many runs failed with
/// nothing held. Those take turns with the replays, so that a spell of load strikes both alike.
pub(crate) fn replay<Evidence, Error>(
    subject: &mut Subject<'_, Evidence, Error>,
    number: u32,
    rules: &[Rule],
    first: Run<Evidence>,
) -> Result<(Finding<Evidence>, u32), Error> {
    let (mut failed_replays, mut shown) = (0, None);
    let (mut failed_controls, mut failed_plainly) = (0, None);
    let (mut orders, mut passing) = (Vec::new(), None);
    // The replay that is shown gets the full time, for the findings of `state`.
    subject.expects_hang = false;
    for _ in 0..REPLAYS {
        let replay = subject.run(rules, Stage::Replaying)?;
        if replay.failure.is_some() && replay.applied(rules).is_empty() {
            failed_plainly.get_or_insert(replay);
        } else if replay.failure.is_some() {
            failed_replays += 1;
            shown.get_or_insert(replay);
        }

        let control = subject.run(&[], Stage::Control)?;
        if control.failure.is_none() {
            orders.push(Order::of(&control.journal.history));
            passing.get_or_insert(control);
            continue;
        }
        failed_controls += 1;
        if failed_controls == PLAIN_FAILURES_TO_BLAME_PROGRAM {
            return Ok((Finding::blameless(number, Blame::Program, control), failed_controls));
        } else if !control.ran_out_of_time() {
            failed_plainly.get_or_insert(control);
        }
    }
    for _ in 0..EXTRA_CONTROLS {
        if (1..CONVINCING_FAILURES).contains(&failed_replays) && failed_plainly.is_none() {
            let control = subject.run(&[], Stage::Control)?;
            failed_plainly =
                Some(control).filter(|it| it.failure.is_some() && !it.ran_out_of_time());
        }
    }
    let finding = match (shown, failed_plainly.filter(|_| failed_replays < CONVINCING_FAILURES)) {
        (_, Some(plain)) => Finding::blameless(number, Blame::Program, plain),
        (None, None) => Finding::blameless(number, Blame::Unknown, first),
        (Some(run), None) => {
            let swaps = rules.iter().zip(&run.journal.rules).map(|(rule, record)| {
                Swap::find(&run.journal.history, record.place?, rule.passed_by.is_some(), &orders)
            });
            let (swaps, schedule) = (swaps.collect(), subject.schedule(rules));
            let blame = Blame::Schedule { schedule, failed_replays, failed_controls };
            Finding { number, blame, run, passing, swaps }
        }
    };
    Ok((finding, failed_controls))
}
