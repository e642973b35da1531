//! Runs a program until it fails, and then finds the fewest changes that make it fail.

use std::time::Duration;

use softbinder_driver::schedule::{Journal, Rule, Schedule};

use crate::strategy::{Coverage, Strategy};
use crate::trial::{Failure, HangLimits, Run, Stage, Trial};

/// How often a finding is replayed, and how often the program first runs with nothing held.
pub(crate) const REPLAYS: u32 = 10;
/// A finding that fails fewer replays may be chance, so it gets more runs with nothing held.
const CONVINCING_FAILURES: u32 = 8;
const EXTRA_CONTROLS: u32 = 20;

/// How long the first run may be idle. Nothing is known of the program yet.
const FIRST_IDLE_LIMIT: Duration = Duration::from_secs(30);
/// Long enough for each finding of `state` to arise.
const IDLE_LIMIT: Duration = Duration::from_secs(6);
/// Enough to recognise a hang that has been seen before.
const SHORT_IDLE_LIMIT: Duration = Duration::from_secs(2);
/// For a program that is busy and gets nowhere.
const BUSY_LIMIT: Duration = Duration::from_secs(30);

/// How to search.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// The most runs before a failure.
    pub runs: u32,
    /// Decides the choices, given the same events.
    pub seed: u64,
    /// Whether calls may also fail.
    pub faults: bool,
    /// See [`Schedule::patience`].
    pub patience: Duration,
    /// After how long, beside its holds, a run hangs. Without it, the first run is the measure.
    pub timeout: Option<Duration>,
}

/// How a search ended.
#[derive(Debug)]
pub enum Conclusion<Evidence> {
    /// No run failed.
    Passed(Coverage),
    /// One did.
    Failed(Box<Finding<Evidence>>),
}

/// A failure, and what it can be put down to.
#[derive(Debug)]
pub struct Finding<Evidence> {
    /// The number of the run that failed first.
    pub number: u32,
    /// The cause.
    pub blame: Blame,
    /// A run that failed for that cause.
    pub run: Run<Evidence>,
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
    },
}

/// Searches for a schedule under which `program` fails. An error of `program` ends the search.
pub fn explore<Evidence, Error>(
    options: Options,
    program: impl FnMut(&Trial) -> Result<Run<Evidence>, Error>,
) -> Result<Conclusion<Evidence>, Error> {
    let mut search = Search { options, program, plain_duration: None, expects_hang: false };
    let mut strategy = Strategy::new(options.seed, options.faults);
    for number in 1..=options.runs {
        let rules = if number == 1 { Vec::new() } else { strategy.next_rules() };
        let run = search.run(&rules, Stage::Searching { run: number, of: options.runs })?;
        let applied = applied(&rules, &run.journal);
        if run.failure.is_some() {
            let (blame, run) = search.blame(applied, run)?;
            return Ok(Conclusion::Failed(Box::new(Finding { number, blame, run })));
        }
        strategy.learn(&run.journal, &applied);
        search.plain_duration.get_or_insert(run.duration);
    }
    Ok(Conclusion::Passed(strategy.coverage()))
}

impl Trial {
    /// A run under `schedule`, outside any search.
    pub fn replay(schedule: Schedule, timeout: Option<Duration>) -> Self {
        Self { schedule, stage: Stage::Replaying, limits: hang_limits(timeout, None, false) }
    }
}

struct Search<Program> {
    options: Options,
    program: Program,
    plain_duration: Option<Duration>,
    /// Whether a hang has been waited out, so that further ones can be cut short.
    expects_hang: bool,
}

impl<Program, Evidence, Error> Search<Program>
where
    Program: FnMut(&Trial) -> Result<Run<Evidence>, Error>,
{
    fn schedule(&self, rules: &[Rule]) -> Schedule {
        Schedule { rules: rules.to_vec(), patience: self.options.patience }
    }

    fn run(&mut self, rules: &[Rule], stage: Stage) -> Result<Run<Evidence>, Error> {
        let limits = hang_limits(self.options.timeout, self.plain_duration, self.expects_hang);
        let trial = Trial { schedule: self.schedule(rules), stage, limits };
        let run = (self.program)(&trial)?;
        self.expects_hang |= matches!(run.failure, Some(Failure::Hung { .. }));
        Ok(run)
    }

    fn blame(
        &mut self,
        rules: Vec<Rule>,
        first: Run<Evidence>,
    ) -> Result<(Blame, Run<Evidence>), Error> {
        if rules.is_empty() {
            return Ok((Blame::Program, first));
        }
        if let Some(plain) = self.fail_plainly(REPLAYS)? {
            return Ok((Blame::Program, plain));
        }
        let rules = self.shrink(rules)?;

        // The replay that is shown gets the full time, for the findings of `state`.
        self.expects_hang = false;
        let (mut shown, mut failed_replays) = (None, 0);
        for _ in 0..REPLAYS {
            let replay = self.run(&rules, Stage::Replaying)?;
            if replay.failure.is_some() {
                failed_replays += 1;
                shown.get_or_insert(replay);
            }
        }
        if failed_replays < CONVINCING_FAILURES
            && let Some(plain) = self.fail_plainly(EXTRA_CONTROLS)?
        {
            return Ok((Blame::Program, plain));
        }
        Ok(match shown {
            None => (Blame::Unknown, first),
            Some(run) if applied(&rules, &run.journal).is_empty() => (Blame::Program, run),
            Some(run) => (Blame::Schedule { schedule: self.schedule(&rules), failed_replays }, run),
        })
    }

    /// The first of `runs` with nothing held that fails.
    fn fail_plainly(&mut self, runs: u32) -> Result<Option<Run<Evidence>>, Error> {
        for _ in 0..runs {
            let run = self.run(&[], Stage::Control)?;
            if run.failure.is_some() {
                return Ok(Some(run));
            }
        }
        Ok(None)
    }

    /// The smallest part of `rules` that mostly fails, or else all. They are few enough to try
    /// every part, which also finds one that fails although all parts around it pass.
    fn shrink(&mut self, rules: Vec<Rule>) -> Result<Vec<Rule>, Error> {
        let mut parts: Vec<u32> = (1..(1 << rules.len()) - 1).collect();
        parts.sort_by_key(|part| part.count_ones());
        for part in parts {
            let chosen = rules.iter().enumerate().filter(|(index, _)| part >> index & 1 == 1);
            let chosen: Vec<_> = chosen.map(|(_, rule)| rule.clone()).collect();
            if self.mostly_fails(&chosen)? {
                return Ok(chosen);
            }
        }
        Ok(rules)
    }

    /// Whether two of three runs fail.
    fn mostly_fails(&mut self, rules: &[Rule]) -> Result<bool, Error> {
        let mut fails = || self.run(rules, Stage::Shrinking).map(|run| run.failure.is_some());
        let (first, second) = (fails()?, fails()?);
        if first == second { Ok(first) } else { fails() }
    }
}

/// The rules that took effect.
fn applied(rules: &[Rule], journal: &Journal) -> Vec<Rule> {
    let applied = rules.iter().zip(&journal.rules).filter(|(_, it)| it.applied_to.is_some());
    applied.map(|(rule, _)| rule.clone()).collect()
}

fn hang_limits(
    timeout: Option<Duration>,
    plain: Option<Duration>,
    is_expected: bool,
) -> HangLimits {
    match (timeout, plain) {
        (Some(total), _) => HangLimits { idle: Duration::MAX, total },
        (None, None) => HangLimits { idle: FIRST_IDLE_LIMIT, total: Duration::MAX },
        (None, Some(plain)) => HangLimits {
            idle: 2 * plain + if is_expected { SHORT_IDLE_LIMIT } else { IDLE_LIMIT },
            total: 10 * plain + BUSY_LIMIT,
        },
    }
}
