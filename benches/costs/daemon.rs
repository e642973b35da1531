//! What the daemon uses in a steady state.

use std::thread::sleep;
use std::time::Duration;

use anyhow::{Result, ensure};
use softbinder_benches::{Bus, Party, usage};
use tempfile::TempDir;

const WATCH: Duration = Duration::from_secs(5);

pub fn allocations_per_call(folder: &TempDir) -> Result<(f64, String)> {
    let mut bus = Bus::start(folder, None)?;
    let mut client = bus.join("small")?;
    client.ask("run 500")?;
    ensure!(bus.daemon.ask_one("allocations")? > 0, "allocations are not being counted");
    let for_asking = bus.daemon.ask_one("allocations")?;
    let calls = client.ask_one("run 2000")?;
    let count = bus.daemon.ask_one("allocations")? - for_asking;
    Ok((count as f64 / calls as f64, format!("for each small call: {count} in {calls} calls")))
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
