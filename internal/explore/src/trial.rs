//! One run of the program: what it is to be, and how it went.

use std::path::PathBuf;
use std::time::{Duration, Instant};
use std::{fmt, io};

use softbinder_driver::daemon::{Daemon, Following};
use softbinder_driver::schedule::{Journal, Schedule};
use softbinder_inspect_protocol::Client;
use softbinder_inspect_protocol::snapshot::Snapshot;

/// A run that the search wants.
#[derive(Clone, Debug)]
pub struct Trial {
    /// What the driver is to do.
    pub schedule: Schedule,
    /// Why, for a display of progress.
    pub stage: Stage,
    pub(crate) limits: HangLimits,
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
    pub idle: Duration,
    pub total: Duration,
}

/// How a run went.
#[derive(Debug)]
pub struct Run<Evidence> {
    /// What the driver saw and did.
    pub journal: Journal,
    /// How long the program took.
    pub duration: Duration,
    /// Why it counts as failed, if it does.
    pub failure: Option<Failure>,
    /// What the caller keeps in case this run is the one to show, such as its output.
    pub evidence: Evidence,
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
    /// Makes `daemon` follow the schedule. Call it just before the program starts.
    pub fn begin(&self, daemon: &Daemon) -> io::Result<Watch> {
        Ok(Watch {
            following: daemon.follow(self.schedule.clone())?,
            socket: daemon.socket().to_owned(),
            limits: self.limits,
            held_at_most: self.schedule.longest_hold() * self.schedule.rules.len() as u32,
            began: Instant::now(),
        })
    }
}

/// Watches a run under way.
pub struct Watch {
    following: Following,
    socket: PathBuf,
    limits: HangLimits,
    held_at_most: Duration,
    began: Instant,
}

impl Watch {
    /// How often to call [`hang`](Self::hang).
    pub const INTERVAL: Duration = Duration::from_millis(100);

    /// The failure, if the run counts as hung by now.
    pub fn hang(&mut self) -> Option<Failure> {
        let was_idle = self.following.idle_time() >= self.limits.idle;
        if !was_idle && self.began.elapsed().saturating_sub(self.held_at_most) < self.limits.total {
            return None;
        }
        let state = Client::connect(&self.socket).and_then(|mut daemon| daemon.state());
        Some(Failure::Hung {
            limit: if was_idle { self.limits.idle } else { self.limits.total },
            was_idle,
            state: state.map(Box::new).map_err(|error| error.to_string()),
        })
    }

    /// Sums up the run. Call it before killing what is left, as those deaths are no part of it.
    pub fn end<Evidence>(
        &self,
        failure: Option<Failure>,
        evidence: Evidence,
    ) -> io::Result<Run<Evidence>> {
        let (duration, journal) = (self.began.elapsed(), self.following.journal()?);
        Ok(Run { journal, duration, failure, evidence })
    }

    /// Stops the daemon, which wakes every thread that hangs in a call.
    pub fn disconnect_all(self) {
        self.following.disconnect_all();
    }
}
