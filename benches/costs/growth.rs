//! The daemon's CPU time for each item, at ten times a size over that at the size itself.
//!
//! Spinning is off here, so that CPU time is work and not waiting. All parties share one CPU: across
//! two, a wake-up costs twice as much, and only the longer runs last until the scheduler spreads them.

use std::time::Duration;

use anyhow::{Result, ensure};
use nix::sched::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};
use nix::unistd::Pid;
use softbinder_benches::{Bus, median, usage};
use tempfile::TempDir;

const NODES: u64 = 10_000;
/// Ten times as many just fit the half of a default receive area that oneway calls may take.
const QUEUE_DEPTH: u64 = 800;
const REPEATS: usize = 7;

pub fn nodes(folder: &TempDir) -> Result<(f64, String)> {
    tenfold(folder, NODES, |bus, count| carry_out(bus, &format!("trade {count}")))
}

pub fn queue(folder: &TempDir) -> Result<(f64, String)> {
    tenfold(folder, QUEUE_DEPTH, |bus, count| carry_out(bus, &format!("queue {count}")))
}

/// The process that ends owns half of the nodes, each with a death notice, and holds the others.
pub fn death(folder: &TempDir) -> Result<(f64, String)> {
    tenfold(folder, NODES, |bus, count| {
        let mut resident = bus.join("resident")?;
        resident.ask(&format!("trade {count}"))?;
        daemon_time(bus, |bus| {
            resident.kill()?;
            ensure!(bus.daemon.ask_one("procs")? == 1, "the daemon has not noticed the death");
            Ok(())
        })
    })
}

fn carry_out(bus: &mut Bus, order: &str) -> Result<Duration> {
    let mut resident = bus.join("resident")?;
    daemon_time(bus, |_| resident.ask(order).map(drop))
}

/// Includes what the work leaves behind, such as notices that the server has yet to read.
fn daemon_time(bus: &mut Bus, work: impl FnOnce(&mut Bus) -> Result<()>) -> Result<Duration> {
    let before = time_once_quiet(bus)?;
    work(bus)?;
    Ok(time_once_quiet(bus)? - before)
}

fn time_once_quiet(bus: &Bus) -> Result<Duration> {
    loop {
        let time = usage::cpu_time(bus.daemon.pid())?;
        std::thread::sleep(Duration::from_millis(50));
        if usage::cpu_time(bus.daemon.pid())? == time {
            return Ok(time);
        }
    }
}

fn tenfold(
    folder: &TempDir,
    size: u64,
    measure: impl Fn(&mut Bus, u64) -> Result<Duration>,
) -> Result<(f64, String)> {
    let (this_thread, mut one_cpu) = (Pid::from_raw(0), CpuSet::new());
    let all_cpus = sched_getaffinity(this_thread)?;
    one_cpu.set(sched_getcpu()?)?;
    sched_setaffinity(this_thread, &one_cpu)?;
    let (mut usual, mut tenfold) = (Vec::new(), Vec::new());
    for _ in 0..REPEATS {
        usual.push(measure(&mut Bus::start(folder, Some("off"))?, size)?);
        tenfold.push(measure(&mut Bus::start(folder, Some("off"))?, size * 10)?);
    }
    sched_setaffinity(this_thread, &all_cpus)?;
    let usual = median(usual).as_secs_f64() * 1e6 / size as f64;
    let tenfold = median(tenfold).as_secs_f64() * 1e5 / size as f64;
    let details = format!("cpu {tenfold:.2} µs each for {size}0 / {usual:.2} µs each for {size}");
    Ok((tenfold / usual, details))
}
