//! `softbinder run` as a stand-in for its command. `interop/` tests the devices that it serves.

use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Output};

use rustix::process::{Pid, Signal, kill_process};
use softbinder_test::{TestBinder, TestProcess, wait_until};

const SOFTBINDER: &str = env!("CARGO_BIN_EXE_softbinder");

fn run(arguments: &[&str]) -> Command {
    let mut command = Command::new(SOFTBINDER);
    command
        .arg("run")
        .args(arguments)
        .env("SOFTBINDER", SOFTBINDER)
        .env_remove("SOFTBINDER_SOCKET");
    command
}

fn shell(script: &str) -> Command {
    run(&["--", "sh", "-c", script])
}

fn stdout(output: &Output) -> &str {
    str::from_utf8(&output.stdout).unwrap()
}

fn stderr(output: &Output) -> &str {
    str::from_utf8(&output.stderr).unwrap()
}

#[test]
fn output_and_exit_code_are_the_commands_own() {
    let output = shell("echo out; echo err >&2; exit 7").output().unwrap();
    assert_eq!(
        (stdout(&output), stderr(&output), output.status.code()),
        ("out\n", "err\n", Some(7))
    );
}

#[test]
fn the_private_daemon_ends_with_the_command() {
    let output =
        shell(r#"test -S "$SOFTBINDER_SOCKET" && echo "$SOFTBINDER_SOCKET""#).output().unwrap();
    let socket = std::path::Path::new(stdout(&output).trim());
    assert!(socket.is_absolute() && !socket.parent().unwrap().exists(), "{output:?}");
}

#[test]
fn the_private_sockets_folder_is_closed_to_others_whatever_the_umask() {
    let script = r#"umask 0; "$0" run -- sh -c 'stat -c %a "${SOFTBINDER_SOCKET%/*}"'"#;
    let mut command = Command::new("sh");
    command.args(["-c", script, SOFTBINDER]).env_remove("SOFTBINDER_SOCKET");
    assert_eq!(stdout(&command.output().unwrap()), "700\n");
}

#[test]
fn a_signal_reaches_the_command_and_its_end_is_passed_back() {
    let mut process = TestProcess::spawn(shell("echo ready; exec sleep 600"));
    process.wait_for_line("ready");
    kill_process(Pid::from_raw(process.id() as i32).unwrap(), Signal::TERM).unwrap();
    assert_eq!(process.wait().signal(), Some(Signal::TERM.as_raw()));
}

#[test]
fn an_ignored_signal_stays_ignored() {
    let script = r#"trap '' HUP; exec "$SOFTBINDER" run -- sh -c 'kill -HUP $$; echo alive'"#;
    assert_eq!(stdout(&shell(script).output().unwrap()), "alive\n");
}

#[test]
fn a_missing_command_is_named_and_gives_127() {
    let output = run(&["/no/such-program"]).output().unwrap();
    assert_eq!(output.status.code(), Some(127));
    assert!(stderr(&output).contains("/no/such-program"), "{output:?}");
}

#[test]
fn with_a_socket_set_the_command_joins_that_daemon() {
    let binder = TestBinder::builder().without_servicemanager().start();
    let mut process =
        binder.spawn(shell("exec 3<>/dev/binder; echo open; read line; exec 3>&-; read line"));
    process.wait_for_line("open");
    assert_eq!(binder.daemon().census().procs, 1);

    process.send_line("");
    wait_until("the last close releases the device", || binder.daemon().census().procs == 0);
}

#[test]
fn a_dead_socket_says_how_to_start_a_daemon() {
    let folder = tempfile::tempdir().unwrap();
    let output =
        run(&["true"]).env("SOFTBINDER_SOCKET", folder.path().join("socket")).output().unwrap();
    assert_eq!(output.status.code(), Some(125));
    assert!(stderr(&output).contains("`softbinder daemon`"), "{output:?}");
}

#[test]
fn files_still_open_after_the_daemon_has_died() {
    let binder = TestBinder::builder().without_servicemanager().start();
    let script =
        "echo ready; read line; cat /dev/binder || cat /dev/binderfs/features/extended_error";
    let mut process = binder.spawn(shell(script));
    process.wait_for_line("ready");
    drop(binder);

    process.send_line("");
    assert_eq!(process.read_line(), "1");
}

#[test]
fn a_nested_run_uses_the_outer_devices() {
    let output = shell(r#""$SOFTBINDER" run -- test -c /dev/binder"#).output().unwrap();
    assert!(output.status.success(), "{output:?}");
}

#[test]
fn a_program_that_outlives_the_command_can_still_open_files() {
    // `$PPID` is `softbinder run`, which is a zombie until this test has read all output.
    let survivor = "until grep -q ') Z' /proc/$PPID/stat; do sleep 0.01; done; echo survived";
    let output = shell(&format!("({survivor}) &")).output().unwrap();
    assert_eq!(stdout(&output), "survived\n", "{output:?}");
}
