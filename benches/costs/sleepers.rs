//! What pool threads that only sleep cost `softbinder run`, and the calls of other programs.

use std::path::Path;
use std::thread::{self, sleep};
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use rsbinder::ProcessState;
use softbinder_benches::roles::{self, role, under_run};
use softbinder_benches::{Party, usage};
use tempfile::TempDir;

use crate::commands::median_steps;

const SLEEPERS: usize = 2000;
const DEVICE: &str = "/dev/binder";
const WATCH: Duration = Duration::from_secs(3);

/// The role of a client and its server, which starts the sleepers first.
pub fn call_beside_them(device: &Path) -> Result<()> {
    let _sleepers = Party::start(&mut role("sleepers", device)?)?;
    roles::play("rsbinder-pair", device)
}

/// The role of the process whose threads sleep.
pub fn fill_pool(device: &Path) -> Result<()> {
    let path = device.to_str().context("the device's path is not UTF-8")?;
    ProcessState::init(path, 0).map_err(|error| anyhow!("{path}: {error}"))?;
    for _ in 0..SLEEPERS {
        thread::Builder::new()
            .stack_size(256 << 10)
            .spawn(|| _ = ProcessState::join_thread_pool())?;
    }
    roles::stand_by()
}

fn start_pair(name: &str) -> Result<Party> {
    let pair = Party::start(&mut under_run(&["--no-servicemanager"], &role(name, DEVICE)?)?)?;
    // Until the last thread has fallen asleep.
    sleep(WATCH);
    Ok(pair)
}

pub fn cpu(_: &TempDir) -> Result<(f64, String)> {
    let run = start_pair("pair-beside-sleepers")?;
    let before = usage::cpu_time(run.pid())?;
    sleep(WATCH);
    let used = usage::cpu_time(run.pid())? - before;
    let details = format!("% of a core for `run`, beside {SLEEPERS} idle pool threads");
    Ok((100.0 * used.div_duration_f64(WATCH), details))
}

pub fn call(_: &TempDir) -> Result<(f64, String)> {
    let pairs = [start_pair("pair-beside-sleepers")?, start_pair("rsbinder-pair")?];
    let [beside, alone] = median_steps(pairs)?;
    let details =
        format!("a call beside {SLEEPERS} idle threads: {beside:.0?} / {alone:.0?} without");
    Ok((beside.div_duration_f64(alone), details))
}
