//! The soak: processes call each other at full speed while some of them are killed and replaced.

pub mod member;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::io::{BufRead, BufReader, PipeWriter, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use anyhow::{Context as _, Result, bail, ensure};
use serde::{Deserialize, Serialize};

use crate::clients::{Running, registry};
use crate::daemon_process::{DaemonProcess, Usage};

/// How many members there are at a time. Member `id` lives in slot `id % SLOTS`.
const SLOTS: u64 = 6;
/// The members in the first slots are never killed, so a call that hangs between them shows.
const IMMORTALS: u64 = 2;
const PATIENCE: Duration = Duration::from_secs(60);
/// The daemon's tables keep the room of the longest backlog, which depends on scheduling. A leak of
/// one allocation for each call of a full soak is far above this.
const HEAP_ALLOWANCE: u64 = 1 << 20;

/// The calls of one kind from one member to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Stream {
    from: u64,
    to: u64,
    oneway: bool,
}

/// A line of a member's output.
#[derive(Debug, Serialize, Deserialize)]
enum Report {
    /// This many more calls were accepted.
    Calls(u64),
    /// The driver called this member dead.
    SeenDead(u64),
    Sent(Stream, u64),
    Received(Stream, u64),
    /// The end of the `Sent` or the `Received` lines.
    Finished,
    Fault(String),
}

impl Report {
    /// One write, so that the lines of several members do not mix.
    fn send(&self) {
        let line = serde_json::to_string(self).expect("a report is plain data") + "\n";
        let _ = std::io::stdout().write_all(line.as_bytes());
    }
}

/// How a soak went.
pub struct Summary {
    calls: u64,
    kills: u64,
    before: Usage,
    after: Usage,
}

/// Soaks a private daemon with at least `calls` accepted calls and `kills` kills, spread evenly.
pub fn soak(program: &Path, calls: u64, kills: u64, seed: u64) -> Result<Summary> {
    let folder = tempfile::tempdir()?;
    let socket = folder.path().join("socket");
    let mut daemon = DaemonProcess::start(program, &socket)?;
    let before = daemon.usage()?;
    let registry = registry::start(program, &socket)?;
    let mut crowd = Crowd::start(program, &socket)?;

    let (mut rng, mut killed) = (fastrand::Rng::with_seed(seed), 0);
    while crowd.calls < calls || killed < kills {
        crowd.next_report()?;
        if killed < kills && crowd.calls >= (killed + 1) * calls / (kills + 1) {
            crowd.replace(rng.u64(IMMORTALS..SLOTS))?;
            killed += 1;
        }
    }
    let calls = crowd.audit(&mut daemon)?;
    drop(registry);

    let is_as_before = |now: &Usage| {
        (&now.census, now.descriptors, now.mappings)
            == (&before.census, before.descriptors, before.mappings)
            && now.heap <= before.heap + HEAP_ALLOWANCE
    };
    let after = await_usage(&mut daemon, is_as_before)
        .with_context(|| format!("it began with {before:?}"))?;
    Ok(Summary { calls, kills, before, after })
}

fn await_usage(daemon: &mut DaemonProcess, wanted: impl Fn(&Usage) -> bool) -> Result<Usage> {
    let start = Instant::now();
    loop {
        let usage = daemon.usage()?;
        if wanted(&usage) {
            return Ok(usage);
        }
        ensure!(start.elapsed() < PATIENCE, "the daemon stays at {usage:?}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// The living members.
struct Crowd<'a> {
    program: &'a Path,
    socket: &'a Path,
    /// By slot: the id and the process.
    members: Vec<(u64, Running)>,
    output: PipeWriter,
    lines: Receiver<String>,
    calls: u64,
}

impl<'a> Crowd<'a> {
    fn start(program: &'a Path, socket: &'a Path) -> Result<Self> {
        let ((reader, output), (sender, lines)) = (std::io::pipe()?, channel());
        std::thread::spawn(move || {
            BufReader::new(reader)
                .lines()
                .map_while(Result::ok)
                .try_for_each(|line| sender.send(line))
        });
        let mut crowd = Self { program, socket, members: Vec::new(), output, lines, calls: 0 };
        crowd.members = (0..SLOTS).map(|id| crowd.member(id)).collect::<Result<_>>()?;
        Ok(crowd)
    }

    fn member(&self, id: u64) -> Result<(u64, Running)> {
        let mut command = Command::new(self.program);
        command.arg("member").arg(self.socket).arg(id.to_string());
        Ok((id, Running::start(command.stdin(Stdio::piped()).stdout(self.output.try_clone()?))?))
    }

    fn replace(&mut self, slot: u64) -> Result<()> {
        let (id, mut process) = self.members.remove(slot as usize);
        ensure!(process.0.try_wait()?.is_none(), "member {id} ended by itself");
        drop(process);
        self.members.insert(slot as usize, self.member(id + SLOTS)?);
        Ok(())
    }

    fn next_report(&mut self) -> Result<Report> {
        let line = self.lines.recv_timeout(PATIENCE).context("no member makes progress")?;
        let report = serde_json::from_str(&line)?;
        match report {
            Report::Calls(count) => self.calls += count,
            Report::SeenDead(id) if self.members[(id % SLOTS) as usize].0 == id => {
                bail!("the driver called member {id} dead, which is alive")
            }
            Report::Fault(fault) => bail!(fault),
            _ => {}
        }
        Ok(report)
    }

    /// Ends the calling, and checks that all that one survivor sent to another has arrived.
    /// Returns the number of calls.
    fn audit(mut self, daemon: &mut DaemonProcess) -> Result<u64> {
        for (_, member) in &self.members {
            member.0.stdin.as_ref().context("no input")?.write_all(b"\n")?;
        }
        let sent = self.ledger()?;
        await_usage(daemon, |usage| usage.census.contains(" buffers: 0,"))?;
        self.members.iter_mut().for_each(|(_, member)| member.0.stdin = None);
        let received = self.ledger()?;
        ensure!(sent == received, "the survivors sent {sent:?}, but received {received:?}");
        Ok(self.calls)
    }

    /// The counts that all members report next, for the streams between survivors.
    fn ledger(&mut self) -> Result<BTreeMap<Stream, u64>> {
        let (mut counts, mut finished) = (BTreeMap::new(), 0);
        while finished < SLOTS {
            match self.next_report()? {
                Report::Sent(stream, count) | Report::Received(stream, count) => {
                    _ = counts.insert(stream, count)
                }
                Report::Finished => finished += 1,
                _ => {}
            }
        }
        let alive: BTreeSet<u64> = self.members.iter().map(|(id, _)| *id).collect();
        counts.retain(|stream, _| alive.contains(&stream.from) && alive.contains(&stream.to));
        Ok(counts)
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { calls, kills, before, after } = self;
        writeln!(f, "{calls} calls, {kills} kills: none lost, repeated or reordered")?;
        writeln!(f, "objects:     {}", after.census)?;
        writeln!(f, "descriptors: {} before, {} after", before.descriptors, after.descriptors)?;
        writeln!(f, "mappings:    {} before, {} after", before.mappings, after.mappings)?;
        writeln!(
            f,
            "heap:        {} KiB before, {} KiB after",
            before.heap >> 10,
            after.heap >> 10
        )?;
        writeln!(
            f,
            "resident:    {} KiB before, {} KiB after",
            before.resident >> 10,
            after.resident >> 10
        )
    }
}
