//! `softbinder demo`.

use std::collections::HashSet;
use std::fs;
use std::path::Path;
use std::process::Command;

use rustix::process::{Pid, Signal, kill_process_group};
use softbinder_test::{TestBinder, TestProcess, wait_until};
use tempfile::TempDir;

fn demo(temporary: &TempDir) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_softbinder"));
    command.arg("demo").env("TMPDIR", temporary.path()).env_remove("SOFTBINDER_DEVICE");
    command
}

/// The processes that have inherited `temporary` in their environment.
fn processes_of(temporary: &TempDir) -> usize {
    let inherits = |process: &Path| {
        let environment = fs::read(process.join("environ")).unwrap_or_default();
        String::from_utf8_lossy(&environment).contains(temporary.path().to_str().unwrap())
    };
    fs::read_dir("/proc").unwrap().flatten().filter(|entry| inherits(&entry.path())).count()
}

fn assert_nothing_is_left(temporary: &TempDir) {
    wait_until("no process of the demo is left", || processes_of(temporary) == 0);
    assert_eq!(fs::read_dir(temporary).unwrap().count(), 0);
}

#[test]
fn the_story_is_told_by_separate_processes_and_leaves_nothing_behind() {
    let temporary = TempDir::new().unwrap();
    let mut demo = TestProcess::spawn(demo(&temporary));
    let lines = [
        "on_create",
        "on_service_connected(com.example.books/BookService)",
        "after in, it has Book{name=《龙族》,price=30}",
        "addBookOut sees Book{name=null,price=0}",
        "after out, it has Book{name=null,price=5}",
        "after inout, it has Book{name=《龙族》,price=35}",
        "findBook(《红楼梦》) gives null",
        "has sent initBooksOneWay and donateBook",
        "has died, and is dropped",
        "nothing is marshalled, so after out, it has Book{name=《龙族》,price=35}",
        "with the wrong interface",
        "not for uid",
        "kills the server",
        "on_service_disconnected",
        "on_service_connected",
        "on_unbind",
        "on_destroy",
    ]
    .map(|text| demo.wait_for_line(text));
    assert!(demo.wait().success());

    // The client, the donor, and the server before and after its crash.
    let pids: HashSet<_> = lines.iter().map(|line| line.split_whitespace().nth(1)).collect();
    assert_eq!(pids.len(), 4);
    assert_nothing_is_left(&temporary);
}

#[test]
fn the_storys_trace_decodes() {
    let temporary = TempDir::new().unwrap();
    let file = temporary.path().join("demo.trace");
    assert!(TestProcess::spawn(demo(&temporary).arg("--trace").arg(&file)).wait().success());

    let mut trace = Command::new(env!("CARGO_BIN_EXE_softbinder"));
    trace.args(["trace", "--aidl", concat!(env!("CARGO_MANIFEST_DIR"), "/../demo-apps/aidl")]);
    TestProcess::spawn(trace.arg(file))
        .wait_for_line(r#"IBookManager.addBookInout(book: {name: "《龙族》", price: 30})"#);
}

#[test]
fn ctrl_c_leaves_nothing_behind() {
    let temporary = TempDir::new().unwrap();
    let mut demo = TestProcess::spawn(demo(&temporary));
    demo.wait_for_line("initBooks begins");
    assert!(processes_of(&temporary) >= 4);
    kill_process_group(Pid::from_raw(demo.id().cast_signed()).unwrap(), Signal::INT).unwrap();
    assert_eq!(demo.wait().code(), Some(130));
    assert_nothing_is_left(&temporary);
}

#[test]
fn the_server_and_the_client_also_run_by_hand() {
    let (binder, temporary) = (TestBinder::start(), TempDir::new().unwrap());
    let server = binder.spawn(demo(&temporary).arg("server"));
    server.wait_for_line("serving \"books\"");
    let mut client = binder.spawn(demo(&temporary).arg("client"));
    client.wait_for_line("in stock: Book{name=null,price=5}");
    server.wait_for_line("addBookInout sees Book{name=《龙族》,price=30}");
    assert!(client.wait().success());
}

#[test]
fn without_a_daemon_the_client_says_how_to_start_one() {
    let temporary = TempDir::new().unwrap();
    let socket = temporary.path().join("socket");
    let output = demo(&temporary).arg("client").env("SOFTBINDER_SOCKET", socket).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("start one with `softbinder daemon`"));
    assert_eq!(output.status.code(), Some(1));
}
