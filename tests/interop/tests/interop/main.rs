//! Unmodified programs under `softbinder run`: rsbinder's, and one in C.

mod bytes;
mod explore;
mod explorer;
mod filter;
mod probe;
mod rsbinder;
mod unusual;

use std::process::Command;

use softbinder_test::TestProcess;

const SOFTBINDER: &str = env!("CARGO_BIN_EXE_softbinder-under-test");
const SOFTBINDER_PEER: &str = env!("CARGO_BIN_EXE_softbinder-peer");
const RSBINDER_PEER: &str = env!("CARGO_BIN_EXE_rsbinder-peer");
/// The ways that leave the machine's own `/dev` alone. `.ci/checks/devices` tests the others.
const HARMLESS_WAYS: &str = "--devices=namespace,paths";

/// `softbinder run` with a private daemon, whatever the environment names.
fn softbinder_run() -> Command {
    let mut command = Command::new(SOFTBINDER);
    command
        .args(["run", HARMLESS_WAYS])
        .env_remove("SOFTBINDER_SOCKET")
        .env_remove("SOFTBINDER_DEVICE");
    command
}

/// Runs a command that has to print `line`, and to succeed.
#[track_caller]
fn assert_prints(command: &mut Command, line: &str) {
    let mut process = TestProcess::spawn(command);
    assert_eq!(process.wait_for_line(line), line);
    assert!(process.wait().success());
}
