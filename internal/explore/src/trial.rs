//! One run of the program: what it is to be, and how it went.

use std::path::PathBuf;
use std::time::{Duration, Instant};
use std::{fmt, io};

use softbinder_driver::daemon::{Daemon, Following};
use softbinder_driver::schedule::{Journal, Rule, Schedule};
use softbinder_inspect::Recorder;
use softbinder_inspect_protocol::Client;
use softbinder_inspect_protocol::snapshot::Snapshot;
use tempfile::{NamedTempFile, TempPath};

/// How long the first run may be idle. Nothing is known of the program yet.
const FIRST_IDLE_LIMIT: Duration = Duration::from_secs(30);
/// Long enough for each finding of `state` to arise.
const IDLE_LIMIT: Duration = Duration::from_secs(6);
/// Enough to recognise a hang that has been seen before.
const SHORT_IDLE_LIMIT: Duration = Duration::from_secs(2);
/// For a program that is busy and gets nowhere.
const BUSY_LIMIT: Duration = Duration::from_secs(30);
/// If two looks at a run lie further apart, this process was stopped or starved in between.
const LONGEST_STEP: Duration = Duration::from_millis(500);

/// A run that the search wants.
#[derive(Clone, Debug)]
pub struct Trial {
    /// What the driver is to do.
    pub schedule: Schedule,
    /// Why, for a display of progress.
    pub stage: Stage,
    pub(crate) limits: HangLimits,
    pub(crate) is_traced: bool,
}

/// What a search is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// It looks for a failure.
    Searching {
        /// The run's number, from 1.
        run: u32,
        /// The most that there will be.
        of: u32,
    },
    /// It checks whether the program fails with nothing held.
    Control,
    /// It leaves changes out.
    Shrinking,
    /// It counts how often the rest fails.
    Replaying,
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Searching { run, of } => write!(f, "run {run} of {of}"),
            Self::Control => f.write_str("a run failed; trying with nothing held"),
            Self::Shrinking => f.write_str("a run failed; trying with fewer changes"),
            Self::Replaying => f.write_str("a run failed; replaying it"),
        }
    }
}

/// A run hangs when it reaches either.
#[derive(Clone, Copy, Debug)]
pub(crate) struct HangLimits {
    idle: Duration,
    total: Duration,
}

impl HangLimits {
    /// `plain` is how long the program takes with nothing held.
    pub fn new(timeout: Option<Duration>, plain: Option<Duration>, is_expected: bool) -> Self {
        match (timeout, plain) {
            (Some(total), _) => Self { idle: Duration::MAX, total },
            (None, None) => Self { idle: FIRST_IDLE_LIMIT, total: Duration::MAX },
            (None, Some(plain)) => Self {
                idle: 2 * plain + if is_expected { SHORT_IDLE_LIMIT } else { IDLE_LIMIT },
                total: 10 * plain + BUSY_LIMIT,
            },
        }
    }
}

/// How a run went.
#[derive(Debug)]
pub struct Run<Evidence> {
    /// What the driver saw and did.
    pub journal: Journal,
    /// How long the program took, without the time for which the search was suspended.
    pub duration: Duration,
    /// Whether the search, and so the driver, stood still for a while, as after Ctrl-Z.
    pub was_suspended: bool,
    /// Why it counts as failed, if it does.
    pub failure: Option<Failure>,
    /// Its calls, if the search records them.
    pub trace: Option<TempPath>,
    /// What the caller keeps in case this run is the one to show, such as its output.
    pub evidence: Evidence,
}

impl<Evidence> Run<Evidence> {
    /// Those of its `rules` that took effect.
    pub(crate) fn applied(&self, rules: &[Rule]) -> Vec<Rule> {
        let applied = rules.iter().zip(&self.journal.rules).filter(|it| it.1.applied_to.is_some());
        applied.map(|(rule, _)| rule.clone()).collect()
    }

    /// Whether it was cut off while it was still at work, which a busy machine can cause.
    pub(crate) fn ran_out_of_time(&self) -> bool {
        matches!(self.failure, Some(Failure::Hung { was_idle: false, .. }))
    }
}

/// Why a run counts as failed.
#[derive(Debug)]
pub enum Failure {
    /// It ended badly. The text goes after "it", as "exited with 3" does.
    Ended(String),
    /// It did not end.
    Hung {
        /// How long it was given.
        limit: Duration,
        /// Whether it did nothing at all in that time.
        was_idle: bool,
        /// The driver at the end, or why that is unknown.
        state: Result<Box<Snapshot>, String>,
    },
}

impl Trial {
    /// A run under `schedule`, outside any search.
    pub fn replay(schedule: Schedule, timeout: Option<Duration>) -> Self {
        let limits = HangLimits::new(timeout, None, false);
        Self { schedule, stage: Stage::Replaying, limits, is_traced: false }
    }

    /// Makes `daemon` follow the schedule. Call it just before the program starts.
    pub fn begin(&self, daemon: &Daemon) -> io::Result<Watch> {
        let record = || {
            let file = NamedTempFile::new()?.into_temp_path();
            let recorder = Recorder::start(daemon.socket(), &file).map_err(io::Error::other)?;
            io::Result::Ok((recorder, file))
        };
        Ok(Watch {
            recording: self.is_traced.then(record).transpose()?,
            following: daemon.follow(self.schedule.clone())?,
            socket: daemon.socket().to_owned(),
            limits: self.limits,
            held_at_most: self.schedule.longest_hold() * self.schedule.rules.len() as u32,
            stopwatch: Stopwatch::start(),
        })
    }
}

/// Watches a run under way.
pub struct Watch {
    recording: Option<(Recorder, TempPath)>,
    following: Following,
    socket: PathBuf,
    limits: HangLimits,
    held_at_most: Duration,
    stopwatch: Stopwatch,
}

impl Watch {
    /// How often to call [`hang`](Self::hang).
    pub const INTERVAL: Duration = Duration::from_millis(100);

    /// The failure, if the run counts as hung by now.
    pub fn hang(&mut self) -> Option<Failure> {
        let was_idle = self.following.idle_time(LONGEST_STEP) >= self.limits.idle;
        let elapsed = self.stopwatch.read().saturating_sub(self.held_at_most);
        if !was_idle && elapsed < self.limits.total {
            return None;
        }
        let state = Client::connect(&self.socket).and_then(|mut daemon| daemon.state());
        // The wait for the state is no part of the run.
        self.stopwatch.last_read = Instant::now();
        Some(Failure::Hung {
            limit: if was_idle { self.limits.idle } else { self.limits.total },
            was_idle,
            state: state.map(Box::new).map_err(|error| error.to_string()),
        })
    }

    /// Sums up the run. Call it before killing what is left, as those deaths are no part of it.
    pub fn end<Evidence>(
        &mut self,
        failure: Option<Failure>,
        evidence: Evidence,
    ) -> io::Result<Run<Evidence>> {
        let (duration, journal) = (self.stopwatch.read(), self.following.journal()?);
        let trace = self.recording.take().map(|(recorder, file)| recorder.finish().map(|_| file));
        let trace = trace.transpose().map_err(io::Error::other)?;
        let was_suspended = self.stopwatch.has_skipped;
        Ok(Run { journal, duration, was_suspended, failure, trace, evidence })
    }

    /// Stops the daemon, which wakes every thread that hangs in a call.
    pub fn disconnect_all(self) {
        self.following.disconnect_all();
    }
}

/// Time that passes only while this process runs. It must be read at each [`Watch::INTERVAL`].
struct Stopwatch {
    elapsed: Duration,
    last_read: Instant,
    has_skipped: bool,
}

impl Stopwatch {
    fn start() -> Self {
        Self { elapsed: Duration::ZERO, last_read: Instant::now(), has_skipped: false }
    }

    fn read(&mut self) -> Duration {
        let step = std::mem::replace(&mut self.last_read, Instant::now()).elapsed();
        self.has_skipped |= step > LONGEST_STEP;
        self.elapsed += step.min(LONGEST_STEP);
        self.elapsed
    }
}
