//! A moment without descriptors or memory has no lasting effect.

use std::sync::{Arc, Mutex, RwLock};

use rustix::process::{Pid, Resource, Rlimit, getrlimit, prlimit, setrlimit};
use softbinder::*;
use softbinder_test::{TestBinder, programs, wait_until};

use crate::fixture::{BlockedCall, signal};
use crate::probe::*;
use crate::scene::*;

programs!(dropper);

fn pool_grows_after(resource: Resource, shortage: impl Fn(u32) -> u64, complaint: &str) {
    let binder = TestBinder::start();
    let server = start_server(&binder);
    let probe = binder.connect().wait_for_service("probe").unwrap();
    // The first call brings a second pool thread, which the shortage must not hit halfway.
    probe.ping_binder().unwrap();
    wait_until("the server has three threads", || mailboxes(server.id()) >= 3);

    let (pid, usual) = (Pid::from_raw(server.id() as i32), getrlimit(resource));
    prlimit(pid, resource, Rlimit { current: Some(shortage(server.id())), ..usual }).unwrap();
    // Calls that wait for this process keep the server's threads busy without a descriptor.
    let gate = Arc::new(RwLock::new(()));
    let closed = gate.write().unwrap();
    let gated = Arc::clone(&gate);
    let waits = object(move |_| {
        drop(gated.read());
        Ok(())
    });
    std::thread::scope(|scope| {
        for _ in 0..6 {
            scope.spawn(|| forward(&probe, &waits, 1).map(drop).unwrap());
        }
        server.wait_for_line(complaint);
        prlimit(pid, resource, usual).unwrap();
        drop(closed);
    });

    let parallel: Vec<_> = (0..8).map(|_| BlockedCall::start(&probe, 0, 0)).collect();
    parallel.into_iter().for_each(|call| call.finish().unwrap());
}

/// One for each thread that has reached the daemon.
fn mailboxes(pid: u32) -> usize {
    let maps = std::fs::read_to_string(format!("/proc/{pid}/maps")).unwrap();
    maps.matches("softbinder-mailbox").count()
}

#[test]
fn the_pool_grows_again_after_a_moment_without_descriptors() {
    pool_grows_after(Resource::Nofile, |_| 0, "a new Binder thread cannot start");
}

#[test]
fn the_pool_grows_again_after_a_moment_without_room_for_a_stack() {
    let a_little_more = |pid| {
        let statm = std::fs::read_to_string(format!("/proc/{pid}/statm")).unwrap();
        let pages: u64 = statm.split(' ').next().unwrap().parse().unwrap();
        pages * rustix::param::page_size() as u64 + (1 << 20)
    };
    // A thread that was already starting would complain first, in other words.
    pool_grows_after(Resource::As, a_little_more, " cannot ");
}

/// Drops a proxy and a large reply on a new thread, while that cannot reach the daemon.
fn dropper() -> Result<()> {
    let probe = wait_for_service("probe")?;
    let reply = call(&probe, ZEROS, &700_000)?;
    let kept: SpIBinder = ask(&wait_for_service("giver")?, 1);

    let usual = getrlimit(Resource::Nofile);
    setrlimit(Resource::Nofile, Rlimit { current: Some(0), ..usual }).unwrap();
    std::thread::spawn(move || drop((reply, kept))).join().unwrap();
    setrlimit(Resource::Nofile, usual).unwrap();

    wait_until("there is room again", || call(&probe, ZEROS, &700_000).is_ok());
    println!("there is room again");
    await_end_of_input();
    Ok(())
}

#[test]
fn what_a_thread_drops_without_descriptors_is_released_later() {
    let binder = TestBinder::start();
    let _server = start_server(&binder);
    let (on_drop, released) = signal();
    let gift = Mutex::new(Some(Probe::on_drop(on_drop)));
    let giver = object(move |reply| reply.write(&gift.lock().unwrap().take()));
    binder.connect().add_service("giver", giver).unwrap();

    let dropper = binder.spawn(dropper::command());
    dropper.wait_for_line("there is room again");
    released.wait();
}
