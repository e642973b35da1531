//! What another process has used, as the kernel counts it.

use std::fs;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};
use nix::time::{clock_getcpuclockid, clock_gettime};
use nix::unistd::Pid;

/// The user and system time of all its threads, living and ended.
pub fn cpu_time(pid: u32) -> Result<Duration> {
    let clock = clock_getcpuclockid(Pid::from_raw(pid.try_into()?))?;
    Ok(clock_gettime(clock)?.into())
}

/// Its resident memory in KiB, shared pages included.
pub fn resident_kib(pid: u32) -> Result<u64> {
    status_field(format!("/proc/{pid}").as_ref(), "VmRSS:")
}

/// How often its threads have left the CPU. A thread that wakes up does so before long.
pub fn context_switches(pid: u32) -> Result<u64> {
    let mut switches = 0;
    for thread in fs::read_dir(format!("/proc/{pid}/task"))? {
        let thread = thread?.path();
        switches += status_field(&thread, "voluntary_ctxt_switches:")?;
        switches += status_field(&thread, "nonvoluntary_ctxt_switches:")?;
    }
    Ok(switches)
}

fn status_field(task: &Path, name: &str) -> Result<u64> {
    let status = fs::read_to_string(task.join("status"))?;
    let value = status.lines().find_map(|line| line.strip_prefix(name)?.split_whitespace().next());
    Ok(value.with_context(|| format!("{} has no {name}", task.display()))?.parse()?)
}
