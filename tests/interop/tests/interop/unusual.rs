//! Programs that are hard to supervise work, or get one warning. `.ci/checks/devices` has those
//! that need root.

use std::process::{Command, Output};

use rustix::thread::{CapabilitySet, capabilities};

use crate::probe::programs;
use crate::{HARMLESS_WAYS, RSBINDER_PEER, SOFTBINDER, assert_prints, softbinder_run};

/// Runs `unusual KIND` under `softbinder run`, and that under `wrapper`.
fn run_unusual(wrapper: &[&str], ways: &str, kind: &str) -> Option<Output> {
    let mut command = Command::new("env");
    command.args(wrapper).args([SOFTBINDER, "run", ways]).arg(programs()?.join("unusual"));
    Some(command.arg(kind).env_remove("SOFTBINDER_SOCKET").output().unwrap())
}

/// The warnings that `unusual KIND` earns, and what it prints.
fn warnings_and_output(ways: &str, kind: &str) -> Option<(Vec<String>, String)> {
    let output = run_unusual(&[], ways, kind)?;
    assert!(output.status.success(), "{output:?}");
    let log = String::from_utf8_lossy(&output.stderr);
    let warnings = log.lines().filter(|line| line.contains("(\"unusual\") cannot use a Binder"));
    Some((warnings.map(String::from).collect(), String::from_utf8(output.stdout).unwrap()))
}

#[test]
fn one_that_is_not_dumpable() {
    let may_trace = capabilities(None).unwrap().effective.contains(CapabilitySet::SYS_PTRACE);
    for ways in [HARMLESS_WAYS, "--devices=paths"] {
        let Some((warnings, printed)) = warnings_and_output(ways, "not-dumpable") else { return };
        match &warnings[..] {
            [] => assert_eq!(printed, "ok\n"),
            [one] if !may_trace => assert!(one.contains("PR_SET_DUMPABLE"), "{one}"),
            _ => panic!("{warnings:?}"),
        }
    }
}

#[test]
fn one_of_protocol_7() {
    let Some((warnings, printed)) = warnings_and_output(HARMLESS_WAYS, "protocol-7") else {
        return;
    };
    assert!(matches!(&warnings[..], [one] if one.contains("BINDER_IPC_32BIT")), "{warnings:?}");
    assert_eq!(printed, "EINVAL\n");
}

/// Without the repeated answer, the second read would find nothing and fail with `EAGAIN`.
#[test]
fn on_an_old_kernel_an_ioctl_that_starts_over_gets_its_answer_again() {
    let old_kernel = ["setarch", "--uname-2.6"];
    let can_pretend = Command::new("env").args(old_kernel).arg("true").output().unwrap();
    if can_pretend.status.success()
        && let Some(output) = run_unusual(&old_kernel, HARMLESS_WAYS, "repeating")
    {
        assert_eq!(output.stdout, b"ok\n", "{output:?}");
    }
}

#[test]
fn a_service_from_a_manifest_gets_devices_with_or_without_a_run_of_its_own() {
    let manifest = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("unmodified.toml");
    for wrapper in [String::new(), format!("{SOFTBINDER:?}, \"run\", \"--\", ")] {
        // The server lasts until its input ends.
        let server = format!(r#""sh", "-c", 'sleep 600 | "$0" serve', {RSBINDER_PEER:?}"#);
        let instance = format!("name = \"interop.peer\"\ncommand = [{wrapper}{server}]");
        std::fs::write(&manifest, format!("version = 1\n[[instance]]\n{instance}\n")).unwrap();
        let script = r#"
            "$0" service call manager 1 s16 interop.peer >/dev/null # getService
            until "$0" service list | grep -q interop.peer; do sleep 0.02; done; echo found"#;
        let mut command = softbinder_run();
        command.arg("--manifest").arg(&manifest).args(["sh", "-c", script, SOFTBINDER]);
        assert_prints(&mut command, "found");
    }
}
