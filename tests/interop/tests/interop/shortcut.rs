//! Who gets a shortcut. That it changes no answer is the probe's to show.

use std::process::Command;

use softbinder_test::TestProcess;

use crate::probe::programs;
use crate::{HARMLESS_WAYS, RSBINDER_PEER, SOFTBINDER};

const TALLY: &str = " ioctls took a shortcut";

/// `softbinder run ARGUMENTS...`, with its log among its output.
fn run_logged(policy: &str, arguments: &[&str]) -> TestProcess {
    let mut command = Command::new("sh");
    command
        .args(["-c", r#"exec "$0" --log debug run "$@" 2>&1"#, SOFTBINDER, HARMLESS_WAYS])
        .args(arguments);
    command.env_remove("SOFTBINDER_SOCKET").env_remove("SOFTBINDER_DEVICE");
    TestProcess::spawn(command.env("SOFTBINDER_SHORTCUT", policy))
}

fn probe(policy: &str, case: &str) -> Option<TestProcess> {
    let probe = programs()?.join("probe");
    Some(run_logged(policy, &["--no-servicemanager", "--", probe.to_str().unwrap(), case]))
}

fn shortcuts_taken(mut run: TestProcess) -> u32 {
    let line = run.wait_for_line(TALLY);
    assert!(run.wait().success());
    line.strip_suffix(TALLY).unwrap().rsplit(' ').next().unwrap().parse().unwrap()
}

#[test]
fn rsbinder_passes_every_check_through_shortcuts() {
    let run = run_logged("always", &["--", RSBINDER_PEER, "all", RSBINDER_PEER]);
    run.wait_for_line("death passed");
    assert!(shortcuts_taken(run) > 1000);
}

#[test]
fn a_static_program_takes_them_only_on_request() {
    let Some(run) = probe("always", "busy-payloads") else { return };
    assert!(shortcuts_taken(run) > 2000);
    for policy in ["off", ""] {
        assert_eq!(shortcuts_taken(probe(policy, "busy-payloads").unwrap()), 0);
    }
}

#[test]
fn a_program_that_makes_few_calls_stays_as_it_is() {
    let Some(run) = probe("auto", "close-and-dup") else { return };
    assert_eq!(shortcuts_taken(run), 0);
}

#[test]
fn the_log_says_why_a_program_gets_none() {
    let Some(run) = probe("always", "busy-sandboxed-first") else { return };
    assert!(run.wait_for_line("gets no shortcut").ends_with("a seccomp filter of its own"));
    assert_eq!(shortcuts_taken(run), 0);
}

#[test]
fn an_unknown_policy_is_refused() {
    let mut run = run_logged("sometimes", &["--", "true"]);
    assert!(run.wait_for_line("SOFTBINDER_SHORTCUT").contains("`auto`, `off` or `always`"));
    assert_eq!(run.wait().code(), Some(125));
}
