//! What `softbinder run` costs a `poll` of other files, while a Binder device is in use.

use std::io::{self, Write};
use std::path::Path;

use anyhow::{Result, anyhow, ensure};
use rsbinder::ProcessState;
use rustix::event::{PollFd, PollFlags, poll};
use softbinder_benches::Party;
use softbinder_benches::load::Load;
use softbinder_benches::roles::{role, under_run};
use tempfile::TempDir;

use crate::commands::median_steps;

const PIPES: usize = 1000;

/// The role that polls pipes, one of them readable. It opens `device`, unless that is empty.
pub fn poll_pipes(device: &Path) -> Result<()> {
    if let Some(path) = device.to_str().filter(|path| !path.is_empty()) {
        ProcessState::init(path, 0).map_err(|error| anyhow!("{path}: {error}"))?;
    }
    let mut pipes = (0..PIPES).map(|_| io::pipe()).collect::<io::Result<Vec<_>>>()?;
    pipes[PIPES - 1].1.write_all(&[0])?;
    let mut wanted: Vec<_> =
        pipes.iter().map(|(reader, _)| PollFd::new(reader, PollFlags::IN)).collect();
    let step = || {
        ensure!(poll(&mut wanted, None)? == 1);
        Ok(())
    };
    Load::new(1, step).obey(&[])
}

pub fn slowdown(_: &TempDir) -> Result<(f64, String)> {
    let pollers = [
        Party::start(&mut under_run(&[], &role("poller", "/dev/binder")?)?)?,
        Party::start(&mut role("poller", "")?)?,
    ];
    let [under_run, plain] = median_steps(pollers)?;
    let details = format!("a poll of {PIPES} pipes: {under_run:.1?} / {plain:.1?} without");
    Ok((under_run.div_duration_f64(plain), details))
}
