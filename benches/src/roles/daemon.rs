//! The daemon, and a tracer for it.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use softbinder_driver::daemon::{Config, Daemon};
use softbinder_inspect::Recorder;

use crate::{allocations, obey};

pub(super) fn run(socket: &Path) -> Result<()> {
    let daemon = Daemon::start(Config::new(socket))?;
    let mut allocations_before = 0;
    obey(&[], |verb, _| {
        let count = match verb {
            "procs" => daemon.census().procs as u64,
            "nodes" => daemon.census().nodes as u64,
            // Since this was last asked, those that taking orders needs included.
            "allocations" => {
                let now = allocations::count();
                now - std::mem::replace(&mut allocations_before, now)
            }
            _ => bail!("the daemon takes no such order"),
        };
        Ok(vec![count])
    })
}

/// Records every call to a file, as `softbinder run --trace` does.
pub(super) fn trace(socket: &Path) -> Result<()> {
    let recorder = Recorder::start(socket, &socket.with_extension("trace"))?;
    super::stand_by()?;
    let summary = recorder.finish()?;
    // Dropping records is cheaper than keeping them, so a figure has to say if it happened.
    ensure!(summary.dropped == 0, "the figure for tracing is too low: {summary}");
    Ok(())
}
