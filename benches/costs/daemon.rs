//! What the daemon uses in a steady state.

use std::thread::sleep;
use std::time::Duration;

use anyhow::{Result, ensure};
use softbinder_benches::{Bus, Party, usage};
use tempfile::TempDir;

const WATCH: Duration = Duration::from_secs(5);
const WINDOWS: usize = 21;

/// Counts in short windows, because the daemon's look at its own health allocates once a second
/// whatever the calls do. Anything that comes with the calls shows in the middle window.
pub fn allocations_per_call(folder: &TempDir) -> Result<(f64, String)> {
    let mut bus = Bus::start(folder, None)?;
    let mut client = bus.join("small")?;
    client.ask("run 500")?;
    ensure!(bus.daemon.ask_one("allocations")? > 0, "allocations are not being counted");
    let for_asking = bus.daemon.ask_one("allocations")?;
    let (mut calls, mut counts) = (0, Vec::new());
    for _ in 0..WINDOWS {
        calls += client.ask_one("run 100")?;
        counts.push(bus.daemon.ask_one("allocations")?.saturating_sub(for_asking));
    }
    counts.sort_unstable();
    let total: u64 = counts.iter().sum();
    let details = format!("in the median 100 ms of small calls; in all, {total} in {calls} calls");
    Ok((counts[WINDOWS / 2] as f64, details))
}

fn residents(bus: &Bus, count: usize) -> Result<Vec<Party>> {
    (0..count).map(|_| bus.join("resident")).collect()
}

pub fn idle_wake_ups(folder: &TempDir) -> Result<(f64, String)> {
    let bus = Bus::start(folder, None)?;
    let residents = residents(&bus, 10)?;
    sleep(Duration::from_secs(1));
    let before = usage::context_switches(bus.daemon.pid())?;
    sleep(WATCH);
    let wake_ups = usage::context_switches(bus.daemon.pid())? - before;
    let details = format!("of all threads in {WATCH:?}, with {} idle clients", residents.len());
    Ok((wake_ups as f64, details))
}

pub fn memory_per_idle_process(folder: &TempDir) -> Result<(f64, String)> {
    let bus = Bus::start(folder, None)?;
    let before = usage::resident_kib(bus.daemon.pid())?;
    let residents = residents(&bus, 1000)?;
    let after = usage::resident_kib(bus.daemon.pid())?;
    let count = residents.len();
    let details = format!("KiB for each of {count} processes: {before} KiB resident, then {after}");
    Ok(((after - before) as f64 / count as f64, details))
}
