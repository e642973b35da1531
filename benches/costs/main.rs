//! What softbinder costs besides latency: memory, wake-ups, growth, and `softbinder run` itself.
//!
//! ```text
//! cargo bench -p softbinder-benches --bench costs [-- ROW...]
//! ```

mod commands;
mod daemon;
mod growth;
mod polling;
mod sleepers;

use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result};
use softbinder_benches::allocations::CountingAllocator;
use softbinder_benches::{Selection, print_row, print_setting, roles};
use tempfile::TempDir;

#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator;

/// Gives a figure, and says what it is.
type Measure = fn(&TempDir) -> Result<(f64, String)>;

/// Each with the most that its figure should be. Cost that grows linearly stays at 1 for each item;
/// cost that grows with the square would reach 10.
const ROWS: [(&str, Measure, Option<f64>); 13] = [
    ("allocations", daemon::allocations_per_call, Some(0.0)),
    ("idle-wake-ups", daemon::idle_wake_ups, Some(0.0)),
    ("idle-memory", daemon::memory_per_idle_process, Some(64.0)),
    ("tenfold-nodes", growth::nodes, Some(2.0)),
    ("tenfold-queue", growth::queue, Some(2.0)),
    ("tenfold-death", growth::death, Some(2.0)),
    ("run-true", commands::start_up, Some(30.0)),
    ("run-find", commands::find, Some(1.3)),
    ("run-poll", polling::slowdown, Some(1.2)),
    ("sleepers-cpu", sleepers::cpu, Some(5.0)),
    ("sleepers-call", sleepers::call, Some(2.0)),
    ("explore-run", commands::explore, Some(100.0)),
    ("run-cargo-check", commands::cargo_check, None),
];

fn play(role: &str, address: &Path) -> Result<()> {
    match role {
        "poller" => polling::poll_pipes(address),
        "sleepers" => sleepers::fill_pool(address),
        "pair-beside-sleepers" => sleepers::call_beside_them(address),
        _ => roles::play(role, address),
    }
}

fn main() -> ExitCode {
    roles::dispatch(play, || {
        let selection = Selection::from_arguments(&ROWS.map(|(name, ..)| name))?;
        print_setting();
        for (name, measure, target) in ROWS {
            if selection.includes(name) {
                let (figure, details) = measure(&tempfile::tempdir()?).context(name)?;
                print_row(name, &details, target, figure);
            }
        }
        Ok(())
    })
}
