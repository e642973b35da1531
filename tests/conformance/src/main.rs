//! The `conformance` command.

use std::io::{BufWriter, Write, stdout};
use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use clap::{Parser, ValueEnum};
use softbinder_conformance::clients::registry;
use softbinder_conformance::compare::{replay, shrink};
use softbinder_conformance::coverage::Coverage;
use softbinder_conformance::generate::generate;
use softbinder_conformance::play::{self, Runner, Target};
use softbinder_conformance::recording::{Recorder, Recording};
use softbinder_conformance::scenario::{Action, Step, Transcript};
use softbinder_conformance::{daemon_process, soak};
use softbinder_driver::model::Limits;

/// Holds softbinder against the kernel's Binder driver.
#[derive(Parser)]
enum Command {
    /// Generates scenarios, and writes them with a driver's answers to standard output.
    Record {
        /// The first seed.
        first: u64,
        /// How many scenarios.
        count: u64,
        #[arg(long, default_value = "kernel")]
        driver: Driver,
    },
    /// Plays recorded scenarios, and reports each that gets another answer.
    Replay {
        #[command(flatten)]
        selection: Selection,
        #[arg(long, default_value = "daemon")]
        driver: Driver,
        /// Only the scenarios that poll, or only the others. A thread's own answer to a poll needs
        /// `softbinder run --intercept all`.
        #[arg(long, value_name = "BOOL")]
        polling: Option<bool>,
    },
    /// Prints recorded scenarios.
    Show(Selection),
    /// Counts what recorded scenarios reached.
    Coverage(Selection),
    /// Plays one seed on the kernel and the daemon, and cuts a difference down to few steps.
    Shrink {
        /// The scenario.
        seed: u64,
    },
    /// Lets processes call each other through a private daemon, while some of them are killed.
    Soak {
        /// How many calls.
        #[arg(long, default_value_t = 1_000_000)]
        calls: u64,
        /// How many kills.
        #[arg(long, default_value_t = 1000)]
        kills: u64,
        /// Chooses the victims.
        #[arg(long, default_value_t = 0)]
        seed: u64,
    },
    #[command(hide = true)]
    Worker,
    #[command(hide = true)]
    Daemon { socket: PathBuf },
    #[command(hide = true)]
    Registry { socket: PathBuf },
    #[command(hide = true)]
    Member { socket: PathBuf, id: u64 },
}

#[derive(clap::Args)]
struct Selection {
    /// Files that `record` wrote.
    #[arg(required = true)]
    recordings: Vec<PathBuf>,
    /// Only this scenario.
    #[arg(long)]
    seed: Option<u64>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Driver {
    /// The kernel's; needs root.
    Kernel,
    /// A private daemon.
    Daemon,
    /// /dev/binder under `softbinder run --no-servicemanager --intercept all`; see `--polling`.
    Intercepted,
}

fn main() -> Result<()> {
    match Command::parse() {
        Command::Record { first, count, driver } => record(first..first + count, driver),
        Command::Replay { selection, driver, polling } => replay_all(&selection, driver, polling),
        Command::Show(selection) => {
            selection.for_each(|transcript| Ok(write!(stdout(), "{transcript}")?))
        }
        Command::Coverage(selection) => {
            let mut coverage = Coverage::default();
            selection.for_each(|transcript| {
                coverage.add(transcript);
                Ok(())
            })?;
            print!("{coverage}");
            Ok(())
        }
        Command::Shrink { seed } => {
            let (mut kernel, mut daemon) = (Driver::Kernel.runner()?, Driver::Daemon.runner()?);
            let transcript = generate(seed, &mut kernel)?;
            ensure!(
                daemon.can_replay(&transcript),
                "seed {seed} needs a device; see it with `replay`"
            );
            match replay(&transcript, &mut daemon)? {
                Some(difference) => bail!("{:#}", shrink(difference, &mut kernel, &mut daemon)?),
                None => println!("seed {seed} gives no difference"),
            }
            Ok(())
        }
        Command::Soak { calls, kills, seed } => {
            print!("{}", soak::soak(&std::env::current_exe()?, calls, kills, seed)?);
            Ok(())
        }
        Command::Worker => play::serve(),
        Command::Daemon { socket } => daemon_process::serve(&socket),
        Command::Registry { socket } => registry::serve(&socket),
        Command::Member { socket, id } => soak::member::serve(&socket, id),
    }
}

fn record(seeds: std::ops::Range<u64>, driver: Driver) -> Result<()> {
    let mut runner = driver.runner()?;
    let release = std::fs::read_to_string("/proc/sys/kernel/osrelease")?;
    let source = format!("{driver:?} on Linux {}", release.trim());
    let mut recorder = Recorder::new(BufWriter::new(stdout()), &source)?;
    for seed in seeds {
        recorder.add(&generate(seed, &mut runner)?)?;
    }
    recorder.finish()
}

fn replay_all(selection: &Selection, driver: Driver, polling: Option<bool>) -> Result<()> {
    let mut runner = driver.runner()?;
    let (mut passed, mut failed, mut left_out) = (0, 0, 0);
    selection.for_each(|transcript| {
        let polls =
            transcript.turns.iter().any(|turn| matches!(turn.0, Step::Act(_, Action::Poll)));
        if polling.is_some_and(|wanted| wanted != polls) {
            return Ok(());
        } else if !runner.can_replay(transcript) {
            left_out += 1;
            return Ok(());
        }
        match replay(transcript, &mut runner)? {
            None => passed += 1,
            Some(difference) => {
                failed += 1;
                if selection.seed.is_some() {
                    println!("{difference:#}")
                } else {
                    println!("{difference}")
                }
            }
        }
        Ok(())
    })?;
    println!("scenarios: {passed} passed, {failed} failed");
    if left_out > 0 {
        println!(
            "to play {left_out} more, run as root with CAP_SYS_PTRACE and --driver intercepted"
        );
    }
    ensure!(
        failed == 0,
        "see a whole scenario with --seed, or cut it down with `tests/conformance/on-kernel shrink SEED`"
    );
    ensure!(passed > 0 || polling == Some(true), "no scenario was played");
    Ok(())
}

impl Selection {
    fn for_each(&self, mut visit: impl FnMut(&Transcript) -> Result<()>) -> Result<()> {
        for path in &self.recordings {
            let recording = Recording::open(path)?;
            eprintln!("{}: {}", path.display(), recording.source);
            for transcript in recording {
                let transcript = transcript?;
                if self.seed.is_none_or(|seed| seed == transcript.seed) {
                    visit(&transcript)?;
                }
            }
        }
        Ok(())
    }
}

impl Driver {
    fn runner(self) -> Result<Runner> {
        let target = match self {
            Self::Kernel => Target::Kernel,
            Self::Daemon => Target::daemon(Limits::default())?,
            Self::Intercepted => Target::Intercepted,
        };
        Runner::new(&std::env::current_exe()?, target)
    }
}
