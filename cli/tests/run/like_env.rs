//! Signals, stops, descriptors and exit codes are as they would be under `env`.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;

use rustix::process::kill_process_group;
use softbinder_driver::proc_files::{field, words};

use super::*;

/// Prints the name of each signal that it gets. It never blocks, as a shell misses a signal that
/// comes just before its `read`.
const ECHO_SIGNALS: &str = r#"for name in USR1 USR2 WINCH 40; do trap "echo $name" $name; done
    echo $$; while :; do :; done"#;

fn pid(id: u32) -> Pid {
    Pid::from_raw(id as i32).unwrap()
}

/// The state in `/proc`, or `None` for a process that is gone.
fn state(id: u32) -> Option<char> {
    let stat = fs::read_to_string(format!("/proc/{id}/stat")).ok()?;
    stat.rsplit_once(") ")?.1.chars().next()
}

/// Whether a member of the group that `leader` leads has yet to take a `SIGUSR1`.
fn group_has_usr1_pending(leader: u32) -> bool {
    let ids =
        fs::read_dir("/proc").unwrap().filter_map(|it| it.ok()?.file_name().to_str()?.parse().ok());
    let is_member = |id: &u32| field(&format!("/proc/{id}/status"), "NSpgid", 0) == Some(leader);
    ids.filter(is_member).any(|id| {
        let mask = words(&format!("/proc/{id}/status"), "ShdPnd").unwrap_or("0".into());
        u64::from_str_radix(&mask, 16).unwrap() & 1 << (Signal::USR1.as_raw() - 1) != 0
    })
}

/// Starts `script` in a group of its own. Its first line is the shell's pid.
fn job(script: &str) -> (TestProcess, u32) {
    let process = TestProcess::spawn(shell(script));
    let command = process.read_line().parse().unwrap();
    (process, command)
}

fn executable(path: &std::path::Path, text: &str) {
    // A child writes it, or a fork on another thread could keep it busy.
    let script = r#"printf %s "$1" >"$0""#;
    assert!(
        Command::new("sh").args(["-c", script]).arg(path).arg(text).status().unwrap().success()
    );
    fs::set_permissions(path, fs::Permissions::from_mode(0o755)).unwrap();
}

#[test]
fn a_signal_to_the_group_arrives_once() {
    let (process, _) = job(ECHO_SIGNALS);
    for _ in 0..5 {
        // While `run` is stopped, the command handles the first before a second could merge with it.
        kill_process(pid(process.id()), Signal::STOP).unwrap();
        kill_process_group(pid(process.id()), Signal::USR1).unwrap();
        assert_eq!(process.read_line(), "USR1");
        kill_process(pid(process.id()), Signal::CONT).unwrap();
        kill_process(pid(process.id()), Signal::USR2).unwrap();
        assert_eq!(process.read_line(), "USR2");
        // The next would merge with one that `run` has not dealt with yet.
        wait_until("the group's signal is settled", || !group_has_usr1_pending(process.id()));
    }
    kill_process(pid(process.id()), Signal::USR1).unwrap();
    assert_eq!(process.read_line(), "USR1");
}

#[test]
fn rare_signals_are_passed_on_too() {
    let (process, _) = job(ECHO_SIGNALS);
    for name in ["WINCH", "40"] {
        let script = format!("kill -{name} {}", process.id());
        assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
        assert_eq!(process.read_line(), name);
    }
    assert_eq!(shell("kill -40 $$").status().unwrap().signal(), Some(40));
}

#[test]
fn run_stops_with_its_command_and_either_continues_the_other() {
    let (mut process, command) = job("echo $$; kill -TSTP $$; echo one; kill -TSTP $$; echo two");
    for (continued, line) in [(process.id(), "one"), (command, "two")] {
        wait_until("both are stopped", || [process.id(), command].map(state) == [Some('T'); 2]);
        kill_process(pid(continued), Signal::CONT).unwrap();
        assert_eq!(process.read_line(), line);
    }
    assert!(process.wait().success());
}

#[test]
fn sigkill_ends_the_command_too() {
    let (process, command) = job("echo $$; exec sleep 600");
    kill_process(pid(process.id()), Signal::KILL).unwrap();
    wait_until("the command has ended", || matches!(state(command), None | Some('Z')));
}

#[test]
fn a_script_needs_no_first_line() {
    let folder = tempfile::tempdir().unwrap();
    executable(&folder.path().join("script"), "echo \"$1\"");
    let output = run(&["./script", "ran"]).current_dir(&folder).output().unwrap();
    assert_eq!(stdout(&output), "ran\n", "{output:?}");
}

#[test]
fn the_process_for_survivors_holds_no_inherited_descriptor() {
    let folder = tempfile::tempdir().unwrap();
    let script = r#"exec 9>lock 8<&0; flock 9; "$0" run "$1" -- sh -c 'cat <&8 9>&- &'
        exec 9>&-; flock -n lock echo free || echo held; cat"#;
    let mut command = Command::new("sh");
    command.args(["-c", script, SOFTBINDER, HARMLESS_WAYS]).env_remove("SOFTBINDER_SOCKET");
    assert_eq!(TestProcess::spawn(command.current_dir(&folder)).read_line(), "free");
}

#[test]
fn a_run_below_a_survivor_says_that_it_was_left_behind() {
    let survivor =
        r#"until grep -q ') Z' /proc/$PPID/stat; do sleep 0.01; done; "$SOFTBINDER" run true"#;
    let output = shell(&format!("({survivor}) &")).output().unwrap();
    assert!(stderr(&output).contains("left behind by a `softbinder run`"), "{output:?}");
}

#[test]
fn a_rebuild_during_the_run_changes_nothing() {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let program = folder.path().join("softbinder");
    fs::hard_link(SOFTBINDER, &program).unwrap();
    let mut command = Command::new(&program);
    // A survivor makes `run` start itself once more.
    let script = r#"rm "$0"; (until grep -q ') Z' /proc/$PPID/stat; do sleep 0.01; done) &"#;
    command.args(["--log", "error", "run", HARMLESS_WAYS, "sh", "-c", script]).arg(&program);
    let output = command.env_remove("SOFTBINDER_SOCKET").process_group(0).output().unwrap();
    assert_eq!((output.status.code(), stderr(&output)), (Some(0), ""));
}

#[test]
fn a_trace_that_cannot_be_written_hides_no_failure() {
    for (own, expected) in [(7, 7), (0, 125)] {
        let folder = tempfile::tempdir().unwrap();
        // The reader of the pipe goes away, which fails a write as a full disk does.
        let script = format!(
            r#"mkfifo trace; head -c 1 trace >/dev/null &
            exec "$0" run "$1" --trace trace -- sh -c '
                while kill -0 $0 2>/dev/null; do sleep 0.01; done; "$1" service list; exit {own}' $! "$0""#
        );
        let mut command = Command::new("sh");
        command.args(["-c", &script, SOFTBINDER, HARMLESS_WAYS]).env_remove("SOFTBINDER_SOCKET");
        let output = command.current_dir(&folder).output().unwrap();
        assert_eq!(output.status.code(), Some(expected), "{output:?}");
        assert!(stderr(&output).contains("Broken pipe"), "{output:?}");
    }
}
