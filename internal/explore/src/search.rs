//! Runs a program under other and other rules, until a failure can be put down to some.

use std::collections::BTreeSet;
use std::time::Duration;

use softbinder_driver::schedule::{Fault, Rule, Schedule};

use crate::blame::{Blame, Finding, PLAIN_FAILURES_TO_BLAME_PROGRAM, replay, shrink};
use crate::scope::Scope;
use crate::strategy::{Coverage, Strategy};
use crate::trial::{Failure, HangLimits, Run, Stage, Trial};

/// How often a run is repeated because it failed while the search was suspended.
const REPEATS_AFTER_SUSPENSION: u32 = 2;
/// How long a search goes on after a finding that could be better. Several holds, or replays that
/// pass, often mean that the OS decides a race that one other hold would.
const RUNS_FOR_A_BETTER_FINDING: u32 = 30;

/// How to search.
#[derive(Clone, Debug)]
pub struct Options {
    /// The most runs, not counting those that look into a failure.
    pub runs: u32,
    /// Decides the choices, given the same events.
    pub seed: u64,
    /// How calls may fail, if at all.
    pub faults: BTreeSet<Fault>,
    /// If it has any, only events of these services and interfaces are held or failed.
    pub services: Vec<String>,
    /// Whether to go on after a finding.
    pub keeps_going: bool,
    /// Whether a finding comes with traces.
    pub records_traces: bool,
    /// See [`Schedule::patience`].
    pub patience: Duration,
    /// After how long, beside its holds, a run hangs. Without it, the first run is the measure.
    pub timeout: Option<Duration>,
}

impl Options {
    /// A search for the first finding, with holds of any event and no faults.
    pub fn new(runs: u32, seed: u64) -> Self {
        Self {
            runs,
            seed,
            faults: BTreeSet::new(),
            services: Vec::new(),
            keeps_going: false,
            records_traces: false,
            patience: Schedule::DEFAULT_PATIENCE,
            timeout: None,
        }
    }
}

/// How a search ended.
#[derive(Debug)]
pub struct Conclusion<Evidence> {
    /// The distinct failures that replay. If there is none, it has the best of the others.
    pub findings: Vec<Finding<Evidence>>,
    /// The failures that are not among them, as they seldom came again.
    pub unconfirmed: u32,
    /// The runs that ran out of time, though none of their replays did.
    pub slow: u32,
    /// How many runs were made.
    pub runs: u32,
    /// How much they tried.
    pub coverage: Coverage,
    /// Those of [`Options::services`] that no event was about.
    pub unmet_services: Vec<String>,
    /// Why `/proc` could not always tell whether the program was idle.
    pub blindness: Option<String>,
}

impl<Evidence> Conclusion<Evidence> {
    /// Whether it tried nothing, because no event was about any of [`Options::services`].
    pub fn missed_its_services(&self) -> bool {
        self.findings.is_empty() && self.coverage.known == 0 && !self.unmet_services.is_empty()
    }
}

/// Searches for schedules under which `program` fails. An error of `program` ends the search.
pub fn explore<Evidence, Error>(
    options: &Options,
    mut program: impl FnMut(&Trial) -> Result<Run<Evidence>, Error>,
) -> Result<Conclusion<Evidence>, Error> {
    let program = &mut program;
    let mut subject =
        Subject { options, program, plain_duration: None, expects_hang: false, blindness: None };
    let mut strategy = Strategy::new(options.seed, options.faults.clone());
    let (mut scope, mut results, mut runs) = (Scope::new(&options.services), Results::new(), 0);
    let mut last_run = options.runs;
    while runs < last_run && (runs == 0 || !scope.is_vacant()) {
        runs += 1;
        let rules = if runs == 1 { Vec::new() } else { strategy.next_rules() };
        subject.expects_hang = false;
        let run = subject.run(&rules, Stage::Searching { run: runs, of: options.runs })?;
        let applied = run.applied(&rules);
        if run.failure.is_some() && runs == 1 {
            results.doubts.push(Finding::blameless(runs, Blame::Program, run));
            break;
        } else if run.failure.is_some() && strategy.is_explained(&applied) {
            continue;
        }
        scope.learn(&run.journal);
        strategy.learn(&run.journal, &applied, &scope);
        if run.failure.is_none() {
            continue;
        }

        let rules = shrink(&mut subject, applied, &results.weak_rules)?;
        if results.weak_rules.contains(&rules) {
            results.repeated_doubts += 1;
            continue;
        }
        let (finding, plain_failures) = replay(&mut subject, runs, &rules, run)?;
        if finding.is_convincing() {
            if !options.keeps_going {
                let more = if finding.is_ideal() { 0 } else { RUNS_FOR_A_BETTER_FINDING };
                last_run = last_run.min(runs.saturating_add(more));
            }
            strategy.exclude(&rules);
            results.add_finding(finding, options.keeps_going);
        } else {
            results.add_doubt(finding, rules);
        }
        if plain_failures >= PLAIN_FAILURES_TO_BLAME_PROGRAM {
            break;
        }
    }
    let slow = results.slow;
    let (findings, unconfirmed) = results.finish();
    let (coverage, blindness) = (strategy.coverage(), subject.blindness);
    let unmet_services = if runs > 1 || findings.is_empty() { scope.unmet() } else { Vec::new() };
    Ok(Conclusion { findings, unconfirmed, slow, runs, coverage, unmet_services, blindness })
}

/// The program, and what its runs have taught about its times.
pub(crate) struct Subject<'a, Evidence, Error> {
    pub options: &'a Options,
    program: &'a mut dyn FnMut(&Trial) -> Result<Run<Evidence>, Error>,
    /// The longest that it has taken to pass with nothing held.
    plain_duration: Option<Duration>,
    /// Whether a hang has been waited out, so that further ones can be cut short.
    pub expects_hang: bool,
    blindness: Option<String>,
}

impl<Evidence, Error> Subject<'_, Evidence, Error> {
    pub fn schedule(&self, rules: &[Rule]) -> Schedule {
        Schedule { rules: rules.to_vec(), patience: self.options.patience }
    }

    pub fn run(&mut self, rules: &[Rule], stage: Stage) -> Result<Run<Evidence>, Error> {
        let trial = Trial {
            schedule: self.schedule(rules),
            stage,
            limits: HangLimits::new(self.options.timeout, self.plain_duration, self.expects_hang),
            is_traced: self.options.records_traces && stage != Stage::Shrinking,
        };
        let mut run = (self.program)(&trial)?;
        // The program's own timeouts go on while the driver stands still.
        for _ in 0..REPEATS_AFTER_SUSPENSION {
            if run.was_suspended && matches!(run.failure, Some(Failure::Ended(_))) {
                run = (self.program)(&trial)?;
            }
        }
        self.expects_hang |= matches!(run.failure, Some(Failure::Hung { .. }));
        if rules.is_empty() && run.failure.is_none() {
            self.plain_duration = self.plain_duration.max(Some(run.duration));
        }
        self.blindness = self.blindness.take().or_else(|| run.journal.blindness.clone());
        Ok(run)
    }
}

/// The failures that have been looked into.
struct Results<Evidence> {
    findings: Vec<Finding<Evidence>>,
    /// Those that replays did not bear out, and their rules.
    doubts: Vec<Finding<Evidence>>,
    weak_rules: Vec<Vec<Rule>>,
    repeated_doubts: u32,
    slow: u32,
}

impl<Evidence> Results<Evidence> {
    fn new() -> Self {
        let (findings, doubts, weak_rules) = (Vec::new(), Vec::new(), Vec::new());
        Self { findings, doubts, weak_rules, repeated_doubts: 0, slow: 0 }
    }

    /// Of findings that are not both wanted, or that are one race, the better is kept.
    fn add_finding(&mut self, finding: Finding<Evidence>, wants_several: bool) {
        match self.findings.iter_mut().find(|known| !wants_several || known.has_swaps_of(&finding))
        {
            Some(known) if finding.flaws() < known.flaws() => *known = finding,
            Some(_) => {}
            None => self.findings.push(finding),
        }
    }

    fn add_doubt(&mut self, doubt: Finding<Evidence>, rules: Vec<Rule>) {
        if doubt.blame == Blame::Unknown && doubt.run.ran_out_of_time() {
            self.slow += 1;
        } else {
            self.doubts.push(doubt);
            self.weak_rules.push(rules);
        }
    }

    /// What is to be reported, and how many failures that leaves out.
    fn finish(mut self) -> (Vec<Finding<Evidence>>, u32) {
        if self.findings.is_empty() {
            // A program that fails by itself explains all the others.
            self.doubts.sort_by_key(|doubt| (doubt.blame != Blame::Program, doubt.flaws()));
            self.findings.extend(self.doubts.drain(..self.doubts.len().min(1)));
        }
        (self.findings, self.doubts.len() as u32 + self.repeated_doubts)
    }
}
