//! The C program in `probe/`, which has to print what it prints on the kernel's driver.
//!
//! After a change to it: `probe/build /tmp && scripts/kernel-vm /tmp/probe >probe/kernel.txt`.

use std::io::{self, Write};
use std::path::Path;
use std::process::Command;
use std::sync::OnceLock;

use softbinder_test::{TestBinder, TestProcess};

use crate::{HARMLESS_WAYS, SOFTBINDER, assert_prints, softbinder_run};

const ON_THE_KERNEL: &str = include_str!("../../probe/kernel.txt");
/// The cases that need `pidfd_getfd` or `kcmp`.
const DENIED_BY_DOCKER: &[&str] = &["same-open-file", "epoll-before-mmap", "duplicate-before-use"];
const NEED_INTERCEPT_ALL: &str = include_str!("../../probe/need-intercept-all.txt");
const BUILD: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/probe/build");

/// The folder of the C programs, or `None` on a machine that cannot build any. In CI, that fails.
pub fn programs() -> Option<&'static Path> {
    static FOLDER: OnceLock<Option<&Path>> = OnceLock::new();
    *FOLDER.get_or_init(|| {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
        if !has_toolchain(folder) {
            let needs = "a C compiler, a static glibc and the kernel's headers";
            assert!(std::env::var_os("CI").is_none(), "the probe's tests need {needs}");
            // Past the harness, which hides what a passing test prints.
            _ = writeln!(io::stderr(), "SKIPPED: the probe's tests need {needs}");
            return None;
        }
        assert!(Command::new(BUILD).arg(folder).status().unwrap().success());
        Some(folder)
    })
}

fn has_toolchain(folder: &Path) -> bool {
    let source = "#include <linux/android/binder.h>\n#include <gnu/libc-version.h>\nint main() {}";
    std::fs::write(folder.join("trial.c"), source).unwrap();
    let trial = Command::new("cc").args(["-static", "trial.c"]).current_dir(folder).output();
    trial.is_ok_and(|output| output.status.success())
}

#[derive(PartialEq)]
enum Sandbox {
    None,
    /// It denies namespaces too, so paths are intercepted.
    LikeDocker,
}

#[track_caller]
fn assert_same_as_on_the_kernel(sandbox: Sandbox, daemon: Option<TestBinder>, intercept: &str) {
    let Some(programs) = programs() else { return };
    let mut command = match sandbox {
        Sandbox::None => Command::new("env"),
        Sandbox::LikeDocker => Command::new(programs.join("like-docker")),
    };
    command
        .args([SOFTBINDER, "run", HARMLESS_WAYS, "--intercept", intercept])
        .args(daemon.is_none().then_some("--no-servicemanager"))
        .arg(programs.join("probe"));
    let mut skipped = Vec::new();
    if sandbox == Sandbox::LikeDocker {
        skipped.extend(DENIED_BY_DOCKER);
    }
    if intercept != "all" {
        skipped.extend(NEED_INTERCEPT_ALL.lines());
    }
    command.arg("--except").args(&skipped);
    let mut probe = match &daemon {
        Some(daemon) => daemon.spawn(command),
        None => TestProcess::spawn(command.env_remove("SOFTBINDER_SOCKET")),
    };
    let mut case = "";
    for expected in ON_THE_KERNEL.lines() {
        if expected.starts_with('[') {
            case = expected.trim_matches(['[', ']']);
        }
        if !skipped.contains(&case) {
            assert_eq!(probe.read_line(), expected, "in the case {case}");
        }
    }
    assert!(probe.wait().success());
}

fn running_daemon() -> Option<TestBinder> {
    Some(TestBinder::builder().without_servicemanager().start())
}

#[test]
fn it_sees_a_kernel_in_a_private_daemon() {
    assert_same_as_on_the_kernel(Sandbox::None, None, "binder");
}

#[test]
fn it_sees_a_kernel_in_a_running_daemon() {
    assert_same_as_on_the_kernel(Sandbox::None, running_daemon(), "binder");
}

#[test]
fn it_sees_a_kernel_in_a_private_daemon_without_the_calls_that_docker_denies() {
    assert_same_as_on_the_kernel(Sandbox::LikeDocker, None, "binder");
}

#[test]
fn it_sees_a_kernel_in_a_running_daemon_without_the_calls_that_docker_denies() {
    assert_same_as_on_the_kernel(Sandbox::LikeDocker, running_daemon(), "binder");
}

#[test]
fn it_sees_a_kernel_in_every_case_when_all_is_intercepted() {
    assert_same_as_on_the_kernel(Sandbox::None, None, "all");
}

#[test]
fn it_sees_a_kernel_in_a_running_daemon_in_docker_when_all_is_intercepted() {
    assert_same_as_on_the_kernel(Sandbox::LikeDocker, running_daemon(), "all");
}

#[test]
fn the_variable_of_the_former_shortcut_is_accepted() {
    assert_prints(softbinder_run().args(["echo", "ran"]).env("SOFTBINDER_SHORTCUT", "auto"), "ran");
}

#[test]
fn a_socket_that_cannot_be_sent_in_docker_gets_advice() {
    let Some(programs) = programs() else { return };
    let script =
        r#"./like-docker "$0" run "$1" --no-servicemanager -- ./probe same-open-file 2>&1"#;
    let mut command = Command::new("sh");
    command.args(["-c", script, SOFTBINDER, HARMLESS_WAYS]).current_dir(programs);
    let mut probe = TestProcess::spawn(command.env_remove("SOFTBINDER_SOCKET"));
    assert!(probe.wait_for_line("pidfd_getfd is denied").contains("--cap-add SYS_PTRACE"));
    // Killed by the drop, `run` would leave its socket's folder behind.
    probe.wait();
}

/// Not in the probe, because Debian's kernel has no binderfs to compare with.
#[test]
fn the_feature_files_can_be_found_and_read() {
    let script = r#"
        for name in oneway_spam_detection extended_error freeze_notification; do
            file=/dev/binderfs/features/$name
            test -f $file && test -r $file && found="$found $(cat $file)"
        done
        test -d /dev/binderfs/features && ! test -e /dev/binderfs/features/absent && echo $found
    "#;
    assert_prints(softbinder_run().args(["sh", "-c", script]), "1 1 1");
}
