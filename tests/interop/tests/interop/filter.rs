//! What each filter stops, and what `run` says where the default stops too little.

use std::process::{Command, Output};

use softbinder_test::{TestBinder, wait_until};

use crate::probe::programs;
use crate::{HARMLESS_WAYS, SOFTBINDER, assert_prints, softbinder_run};

#[test]
fn a_program_without_binder_is_interrupted_only_in_what_looks_like_a_receive_area() {
    let Some(programs) = programs() else { return };
    assert_prints(softbinder_run().arg(programs.join("bystander")), "interrupted: like-an-area");
}

#[test]
fn intercepting_all_stops_polls_and_mappings_too() {
    let Some(programs) = programs() else { return };
    assert_prints(
        softbinder_run().arg("--intercept=all").arg(programs.join("bystander")),
        "interrupted: poll ppoll select epoll database odd-length dma-buf like-an-area",
    );
}

fn run_unusual(intercept: &str, kind: &str) -> Option<Output> {
    let mut run = softbinder_run();
    run.args(["--intercept", intercept]).arg(programs()?.join("unusual")).arg(kind);
    Some(run.output().unwrap())
}

fn names_the_option(output: &Output) -> bool {
    String::from_utf8_lossy(&output.stderr).contains("`--intercept all`")
}

#[test]
fn a_program_that_needs_all_is_told_so() {
    for (kind, errno) in [("odd-length", "ENODEV"), ("epoll-after-mmap", "EPERM")] {
        let Some(failed) = run_unusual("binder", kind) else { return };
        assert_eq!(failed.stdout, format!("{errno}\n").as_bytes());
        assert!(names_the_option(&failed), "{failed:?}");
        assert!(String::from_utf8_lossy(&failed.stderr).contains(errno), "{failed:?}");

        let served = run_unusual("all", kind).unwrap();
        assert!(served.status.success() && !names_the_option(&served), "{served:?}");
    }
}

#[test]
fn other_programs_get_no_advice() {
    for kind in ["ordinary", "failing"] {
        let Some(output) = run_unusual("binder", kind) else { return };
        assert!(output.stdout == b"ok\n" && !names_the_option(&output), "{output:?}");
    }
}

#[test]
fn a_nested_run_cannot_widen_the_filter() {
    let nested = |outer, inner| {
        let mut run = softbinder_run();
        run.args(["--intercept", outer, SOFTBINDER, "run", "--intercept", inner, "true"]);
        run.output().unwrap()
    };
    let refused = nested("binder", "all");
    assert!(refused.status.code() == Some(125) && names_the_option(&refused), "{refused:?}");
    assert!(nested("all", "all").status.success() && nested("all", "binder").status.success());
}

#[test]
fn state_tells_a_polling_thread_from_a_busy_one() {
    let Some(programs) = programs() else { return };
    for (kind, is_polling) in
        [("looper-poll", true), ("looper-sleep", false), ("looper-pool", false)]
    {
        let binder = TestBinder::builder().without_servicemanager().start();
        let mut run = Command::new(SOFTBINDER);
        run.args(["run", HARMLESS_WAYS]).arg(programs.join("unusual")).arg(kind);
        let mut run = binder.spawn(run);
        let pid = run.read_line();
        let proc_file = |name| std::fs::read_to_string(format!("/proc/{pid}/{name}")).unwrap();
        wait_until("it sleeps", || proc_file("stat").contains(") S "));
        // Some kernels do not tell where a thread sleeps.
        let is_unknown = kind == "looper-sleep" && proc_file("wchan") == "0";

        let mut state = Command::new(SOFTBINDER);
        let state = state.arg("state").env("SOFTBINDER_SOCKET", binder.socket()).output().unwrap();
        let state = String::from_utf8(state.stdout).unwrap();
        let pid = rustix::process::Pid::from_raw(pid.parse().unwrap()).unwrap();
        rustix::process::kill_process(pid, rustix::process::Signal::KILL).unwrap();
        run.wait();
        assert!(state.contains("unusual"), "{state}");
        assert_eq!(state.contains("waits for work in poll"), is_polling || is_unknown, "{state}");
    }
}
