//! softbinder beside a plain socket, rsbinder's RPC and D-Bus, in one interleaved run.
//!
//! ```text
//! cargo bench -p softbinder-benches --bench compare [-- ROW...]
//! ```

mod contenders;
mod dbus;
mod java;
mod ndk;
mod rows;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result};
use softbinder_benches::{Selection, print_setting, roles, take_turns};

use rows::ROWS;

fn main() -> ExitCode {
    roles::dispatch(play, compare)
}

fn play(role: &str, address: &Path) -> Result<()> {
    match role {
        "dbus-daemon" => dbus::run_daemon(address),
        "dbus-server" => dbus::serve(address),
        "dbus-client" => dbus::call(address),
        "java-first-bind" => java::bind_in_new_jvms(address),
        "registry" => ndk::run_registry(address),
        _ => roles::play(role, address),
    }
}

fn compare() -> Result<()> {
    let selection = Selection::from_arguments(&Vec::from_iter(ROWS.iter().map(|row| row.name)))?;
    print_setting();
    let rows: Vec<_> = ROWS.iter().filter(|row| row.is_in(&selection)).collect();
    let needed: BTreeSet<_> = rows.iter().flat_map(|row| row.contenders()).collect();
    let contenders: Vec<_> =
        needed.into_iter().filter(|it| it.setup.obstacle().is_none()).collect();

    let folder = tempfile::tempdir()?;
    let start = |it: &contenders::Contender| it.start(&folder).with_context(|| format!("{it:?}"));
    let mut rigs = contenders.iter().map(start).collect::<Result<Vec<_>>>()?;
    let tallies: BTreeMap<_, _> = contenders.into_iter().zip(take_turns(&mut rigs)?).collect();
    for row in rows {
        row.print(&tallies);
    }
    Ok(())
}
