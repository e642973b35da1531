//! `softbinder run` as a stand-in for its command. `tests/interop/` tests the devices that it serves.

mod like_env;

use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Output};

use rustix::process::{Pid, Signal, kill_process};
use softbinder_test::{TestBinder, TestProcess, wait_until};

const SOFTBINDER: &str = env!("CARGO_BIN_EXE_softbinder");
/// The ways that leave the machine's own `/dev` alone. `.ci/checks/devices` tests the others.
const HARMLESS_WAYS: &str = "--devices=namespace,paths";

fn softbinder(arguments: &[&str]) -> Command {
    let mut command = Command::new(SOFTBINDER);
    command.args(arguments).env("SOFTBINDER", SOFTBINDER).env_remove("SOFTBINDER_SOCKET");
    command
}

fn run(arguments: &[&str]) -> Command {
    softbinder(&[&["--log", "error", "run", HARMLESS_WAYS], arguments].concat())
}

/// `None` on a machine that allows no namespace.
fn shell_in_namespace(script: &str) -> Option<Output> {
    let output = softbinder(&["run", "--devices=namespace", "sh", "-c", script]).output().unwrap();
    if stderr(&output).contains("cannot provide the Binder devices") {
        // Past the harness, which hides what a passing test prints.
        _ = writeln!(io::stderr(), "SKIPPED: {}", stderr(&output));
        return None;
    }
    Some(output)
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
    let script = r#"umask 0; "$0" run "$1" -- sh -c 'stat -c %a "${SOFTBINDER_SOCKET%/*}"'"#;
    let mut command = Command::new("sh");
    command.args(["-c", script, SOFTBINDER, HARMLESS_WAYS]).env_remove("SOFTBINDER_SOCKET");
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
    // An intercepted `open` reaches the driver at once, and a shell can do no more with a device.
    let script = "exec 3<>/dev/binder; echo open; read line; exec 3>&-; read line";
    let mut process = binder.spawn(softbinder(&["run", "--devices=paths", "sh", "-c", script]));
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
    let mut process = binder.spawn(softbinder(&["run", "--devices=paths", "sh", "-c", script]));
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

#[test]
fn a_nested_run_for_another_daemon_is_refused() {
    let output = shell(r#"SOFTBINDER_SOCKET= "$SOFTBINDER" run -- true"#).output().unwrap();
    assert_eq!(output.status.code(), Some(125));
    assert!(stderr(&output).contains("already under a `softbinder run`"), "{output:?}");
}

#[test]
fn signals_fail_no_look_at_a_file() {
    let script =
        "for i in $(seq 300); do true & [ -f /etc/passwd ] || echo missing; done; echo end";
    let Some(output) = shell_in_namespace(script) else { return };
    assert_eq!((stdout(&output), stderr(&output)), ("end\n", ""));
}

#[test]
fn a_namespace_has_real_nodes_and_all_of_the_machines_own() {
    let Some(output) = shell_in_namespace("ls /dev /dev/binderfs; realpath /dev/./hwbinder") else {
        return;
    };
    let found: Vec<&str> = stdout(&output).lines().collect();
    let own = std::fs::read_dir("/dev").unwrap().map(|entry| entry.unwrap().file_name());
    let own = own.map(|name| name.into_string().unwrap()).filter(|name| !name.starts_with('.'));
    for name in own.chain(["vndbinder", "features", "/dev/hwbinder"].map(String::from)) {
        assert!(found.contains(&name.as_str()), "{name} is not in {output:?}");
    }
}

#[test]
fn intercepting_paths_costs_one_line_with_risk_and_remedy() {
    let output =
        softbinder(&["run", "--devices=paths", "test", "-c", "/dev/binder"]).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    let [line] = stderr(&output).lines().collect::<Vec<_>>()[..] else { panic!("{output:?}") };
    assert!(line.contains("EINTR") && line.contains("softbinder devices create"), "{line}");
}

#[test]
fn the_doctor_names_each_way_and_takes_one() {
    let output = softbinder(&["doctor"]).output().unwrap();
    let states = ["existing", "namespace", "temporary", "paths"].map(|way| {
        let mut rows = stdout(&output).lines().map(str::split_whitespace);
        rows.find_map(|mut words| words.next().filter(|&first| first == way).and(words.next()))
    });
    let first_possible = states.iter().find(|&&state| state != Some("no"));
    assert_eq!(
        (first_possible, output.status.code()),
        (Some(&Some("taken")), Some(0)),
        "{output:?}"
    );
}

#[test]
fn a_tmpdir_too_long_for_a_socket_is_passed_over() {
    let parent = tempfile::tempdir().unwrap();
    let long = parent.path().join("x".repeat(90));
    std::fs::create_dir(&long).unwrap();
    let output = shell(r#"test -S "$SOFTBINDER_SOCKET""#).env("TMPDIR", long).output().unwrap();
    assert!(output.status.success(), "{output:?}");
}

#[test]
fn a_daemon_for_other_users_opens_its_folders_whatever_the_umask() {
    let parent = tempfile::tempdir().unwrap();
    let script =
        r#"chmod 700 .; umask 027; exec "$0" daemon --allow-uid 7 --socket a/b/socket 2>&1"#;
    let mut command = Command::new("sh");
    let daemon = TestProcess::spawn(command.args(["-c", script, SOFTBINDER]).current_dir(&parent));
    // The folder that it did not make stays as it is, with a warning.
    assert!(daemon.wait_for_line("closed to them").contains(&format!("{:?}", parent.path())));
    daemon.wait_for_line("listening");
    let mode = |path| parent.path().join(path).metadata().unwrap().mode() & 0o777;
    assert_eq!(["a", "a/b", "a/b/socket"].map(mode), [0o711, 0o711, 0o666]);
}
