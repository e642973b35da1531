//! The hangs that people report, and what `state` says of each.

use std::io;
use std::sync::Mutex;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};
use softbinder::{Connection, FLAG_ONEWAY, Interface, Parcel, Remotable, Result, SpIBinder};
use softbinder_abi::kernel::Context;
use softbinder_test::{TestBinder, TestProcess, program_args, programs, wait_until};
use softbinder_wire::socket_path::default_socket;

use crate::lab::{Lab, assert_has, item, softbinder, with_stderr};
use crate::probe::{self, CALL_BACK, ECHO, HANG, NAP, call, note};
use crate::raw;

programs!(reentrant, mourner, seeker);

static LOCK: Mutex<()> = Mutex::new(());

struct Locker;

impl Interface for Locker {}

impl Remotable for Locker {
    fn descriptor(&self) -> &str {
        probe::DESCRIPTOR
    }

    fn on_transact(&self, _code: u32, _data: &Parcel, _reply: &mut Parcel) -> Result<()> {
        let _again = LOCK.lock();
        Ok(())
    }
}

/// Holds a lock across a call whose callback needs that lock.
fn reentrant() -> Result<()> {
    let probe = softbinder::wait_for_service("probe")?;
    let _held = LOCK.lock();
    call(&probe, CALL_BACK, 0, |data| data.write(&SpIBinder::new(Locker))).map(drop)
}

/// Links to the probe's death, and starts its pool only when a line comes.
fn mourner() -> Result<()> {
    let probe = softbinder::wait_for_service("probe")?;
    let recipient = softbinder::DeathRecipient::new(|| println!("mourning"));
    probe.link_to_death(&recipient)?;
    println!("linked");
    io::stdin().read_line(&mut String::new())?;
    Connection::global()?.join_thread_pool()
}

/// Pings handle 0 of the device in its argument until somebody is there.
fn seeker() {
    let mut thread =
        raw::Thread::open(&default_socket().unwrap(), program_args()[0].parse().unwrap());
    while !thread.ping_manager() {
        std::thread::sleep(Duration::from_millis(100));
    }
    println!("found");
    io::stdin().read_line(&mut String::new()).unwrap();
}

fn signal(process: &TestProcess, signal: Signal) {
    kill_process(Pid::from_raw(process.id() as i32).unwrap(), signal).unwrap();
}

fn message(finding: &Value) -> &str {
    finding["message"].as_str().unwrap()
}

/// Some kernels and sandboxes do not tell where a thread sleeps.
fn wchan_is_told() -> bool {
    let (stop, stopped) = std::sync::mpsc::channel::<()>();
    let (tell, told) = std::sync::mpsc::channel();
    std::thread::spawn(move || (tell.send(rustix::thread::gettid()), stopped.recv()));
    let task = format!("/proc/self/task/{}", told.recv().unwrap().as_raw_nonzero());
    let read = |file| std::fs::read_to_string(format!("{task}/{file}")).unwrap_or_default();
    wait_until("the thread sleeps", || read("status").contains("State:\tS"));
    (read("wchan").contains("futex"), drop(stop)).0
}

#[test]
fn a_callback_that_needs_a_held_lock_is_a_long_call_with_its_chain() {
    let lab = Lab::new();
    let (_server, _) = lab.serve("probe", 2);
    let client = lab.binder.spawn(reentrant::command());

    let finding = lab.only_finding("long_call");
    assert_eq!(finding["pids"], json!([client.id()]));
    assert_has(message(&finding), "has been serving \"probe\" IProbe.callBack from ");
    assert_has(message(&finding), "IProbe.echo, served by ");
    if wchan_is_told() {
        assert_has(message(&finding), "is blocked on a futex");
        assert_has(message(&finding), "look for a lock that it took before that call");
    }
    assert_has(&lab.run(&["state"]), "! long call: ");
}

#[test]
fn long_calls_that_are_alike_share_a_finding() {
    let lab = Lab::new();
    let (_server, _) = lab.serve("probe", 4);
    let _callers = [HANG; 3].map(|code| lab.call_from_afar("probe", code, ""));
    lab.state_when("three calls are long", |state| {
        state["findings"][0]["message"].as_str().is_some_and(|it| it.ends_with("2 other calls"))
    });
    lab.only_finding("long_call");
}

#[test]
fn a_stopped_callee_is_called_so_in_every_finding_until_it_goes_on() {
    let lab = Lab::new();
    let (server, probe) = lab.serve("probe", 1);
    signal(&server, Signal::STOP);
    let stopped = |state: &Value| item(&state["processes"], "pid", server.id())["stopped"] == true;
    lab.state_when("the server has stopped", stopped);
    let mut caller = lab.call_from_afar("probe", ECHO, "anybody there?");
    assert_eq!(lab.only_finding("stopped_callee")["pids"], json!([server.id()]));

    (0..2).for_each(|_| note(&probe, "waiting").unwrap());
    let state = lab.state_when("the queue is late", |state| state["findings"][1].is_object());
    assert_eq!(state["findings"][1]["kind"], "stuck_oneway_queue");
    for finding in state["findings"].as_array().unwrap() {
        assert_has(message(finding), &format!(":{} is stopped by a signal", server.id()));
    }
    assert_has(&lab.run(&["state"]), "on /dev/binder, stopped, pool of");

    signal(&server, Signal::CONT);
    assert!(caller.wait().success());
    lab.state_when("all is well", |state| state["findings"] == json!([]));
}

#[test]
fn a_death_notice_without_a_pool_to_read_it_is_a_finding() {
    let lab = Lab::new();
    let (mut server, _) = lab.serve("probe", 1);
    let mut client = lab.binder.spawn(mourner::command());
    client.wait_for_line("linked");
    let dead = server.id();
    server.kill();

    let finding = lab.only_finding("unread_death_notice");
    assert_eq!(finding["pids"], json!([client.id()]));
    assert_has(message(&finding), &format!("the death notice of \"probe\" in pid:{dead} for "));
    assert_has(message(&finding), "it has no thread pool");

    client.send_line("start the pool");
    client.wait_for_line("mourning");
    assert_eq!(lab.state()["findings"], json!([]));
}

#[test]
fn a_long_oneway_queue_that_moves_is_a_backlog() {
    let lab = Lab::new();
    let (_server, probe) = lab.serve("probe", 2);
    (0..2000).for_each(|_| drop(call(&probe, NAP, FLAG_ONEWAY, |_| Ok(())).unwrap()));

    let finding = lab.only_finding("oneway_backlog");
    assert_has(message(&finding), "the queue moves, but calls arrive faster than they are served");
    assert!(!lab.run(&["state"]).contains("has not finished"));
}

#[test]
fn an_idle_thread_that_kept_a_oneway_buffer_is_not_said_to_be_busy() {
    for way_to_wait in ["read", "poll"] {
        let lab = Lab::with(TestBinder::builder().without_servicemanager());
        let server = lab.binder.spawn(raw::hoarder::command().arg(way_to_wait));
        server.wait_for_line("serving");
        let mut sender = raw::Thread::open(lab.binder.socket(), Context::Binder);
        (0..2).for_each(|_| sender.send_oneway_to_manager());

        let finding = lab.only_finding("unfreed_oneway_buffer");
        assert_has(message(&finding), "has moved on, but never freed its buffer");
        lab.state_when("the thread is idle", |state| {
            let thread = &item(&state["processes"], "pid", server.id())["threads"][0];
            assert_eq!(thread["stack"], json!([]));
            thread["state"] == "idle" && thread["polling"] == (way_to_wait == "poll")
        });
    }
}

#[test]
fn a_thread_is_shown_in_poll_only_while_it_is_there() {
    let lab = Lab::with(TestBinder::builder().without_servicemanager());
    let mut server = lab.binder.spawn(raw::hoarder::command().arg("poll"));
    server.wait_for_line("serving");
    let shows = |text| lab.run(&["state"]).contains(text);
    wait_until("it polls", || shows(": idle, waits for work in poll"));

    server.send_line("wander off");
    if wchan_is_told() {
        let has_left =
            |thread: &Value| thread["state"] == "outside" && thread["activity"] == "sleeping";
        lab.state_when("it has left", |state| {
            has_left(&item(&state["processes"], "pid", server.id())["threads"][0])
        });
    }
}

#[test]
fn calls_to_a_device_without_a_context_manager_are_logged_and_are_a_finding() {
    let folder = tempfile::tempdir().unwrap();
    let socket = folder.path().join("socket");
    let spawn = |mut command: std::process::Command| {
        TestProcess::spawn(command.env("SOFTBINDER_SOCKET", &socket))
    };
    let daemon = spawn(with_stderr(&softbinder(&socket, &["daemon"])));
    daemon.wait_for_line("listening");
    let mut seek = seeker::command();
    seek.arg("hwbinder");
    let client = spawn(seek);

    let line = daemon.wait_for_line("no context manager: ");
    assert_has(&line, &format!(":{} has called handle 0 of /dev/hwbinder ", client.id()));
    assert_has(&line, "--hwservicemanager");
    let state = crate::lab::succeed(softbinder(&socket, &["state", "--json"]));
    assert_has(&state, r#""kind":"no_context_manager""#);
}

#[test]
fn the_finding_ends_when_a_context_manager_comes() {
    let lab = Lab::with(TestBinder::builder().without_servicemanager());
    let client = lab.binder.spawn(seeker::command().arg("binder"));
    assert_has(message(&lab.only_finding("no_context_manager")), "`softbinder servicemanager`");

    let _manager = lab.binder.spawn(lab.command(&["servicemanager"]));
    client.wait_for_line("found");
    assert_eq!(lab.state()["findings"], json!([]));
}
