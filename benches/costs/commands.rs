//! What `softbinder run` costs a command that never opens a Binder device.

use std::fs;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use softbinder_benches::roles::{this_executable, under_run};
use softbinder_benches::{Party, median};
use tempfile::TempDir;

pub fn start_up(_: &TempDir) -> Result<(f64, String)> {
    let [under_run, plain] = with_and_without_run(&mut Command::new("true"), 41, || Ok(()))?;
    let details = format!("ms, daemon and servicemanager included; `true` alone takes {plain:.1?}");
    Ok((under_run.as_secs_f64() * 1e3, details))
}

pub fn explore(_: &TempDir) -> Result<(f64, String)> {
    const RUNS: u32 = 100;
    let mut explore = this_executable()?;
    explore.args(["explore", "--runs", &RUNS.to_string(), "--", "true"]).stdout(Stdio::null());
    let start = Instant::now();
    ensure!(explore.status()?.success(), "{explore:?} failed");
    let millis = start.elapsed().as_secs_f64() * 1e3 / f64::from(RUNS);
    Ok((millis, format!("ms for each of {RUNS} runs of `true`")))
}

/// Nearly every system call names a file, and passes through the filter.
pub fn find(folder: &TempDir) -> Result<(f64, String)> {
    for branch in 0..200 {
        let branch = folder.path().join(branch.to_string());
        fs::create_dir(&branch)?;
        (0..250).try_for_each(|leaf| fs::write(branch.join(leaf.to_string()), ""))?;
    }
    let mut find = Command::new("find");
    find.arg(folder.path()).args(["-size", "+1M"]);
    slowdown("a stat of 50,000 files", with_and_without_run(&mut find, 5, || Ok(()))?)
}

pub fn cargo_check(folder: &TempDir) -> Result<(f64, String)> {
    let target = folder.path().join("target");
    let mut check = Command::new(env!("CARGO"));
    check.args(["check", "--quiet", "--offline", "--package", "softbinder-abi", "--manifest-path"]);
    check.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/Cargo.toml")).arg("--target-dir").arg(&target);
    let clean = || Ok(if target.exists() { fs::remove_dir_all(&target) } else { Ok(()) }?);
    slowdown("a clean check of softbinder-abi", with_and_without_run(&mut check, 3, clean)?)
}

fn slowdown(what: &str, [under_run, plain]: [Duration; 2]) -> Result<(f64, String)> {
    let details = format!("{what}: {under_run:.2?} / {plain:.2?} without");
    Ok((under_run.div_duration_f64(plain), details))
}

/// The median time of `command` under `softbinder run`, and by itself. The two take turns.
fn with_and_without_run(
    command: &mut Command,
    repeats: usize,
    prepare: impl Fn() -> Result<()>,
) -> Result<[Duration; 2]> {
    let mut timings = [Vec::new(), Vec::new()];
    for _ in 0..repeats {
        for (command, timings) in
            [&mut under_run(&[], command)?, command].iter_mut().zip(&mut timings)
        {
            prepare()?;
            let start = Instant::now();
            let status = command.stdout(Stdio::null()).status()?;
            timings.push(start.elapsed());
            ensure!(status.success(), "{command:?} failed: {status}");
        }
    }
    Ok(timings.map(median))
}

/// The median time of a step of each client. They take turns.
pub fn median_steps(mut clients: [Party; 2]) -> Result<[Duration; 2]> {
    const TURNS: usize = 15;
    let mut timings = [Vec::new(), Vec::new()];
    for _ in 0..TURNS {
        for (client, timings) in clients.iter_mut().zip(&mut timings) {
            client.ask("run 100")?;
            timings.extend(client.ask("samples")?.into_iter().map(Duration::from_nanos));
        }
    }
    Ok(timings.map(median))
}
