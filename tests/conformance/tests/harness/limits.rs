//! At a limit or out of descriptors, the daemon says so, and goes on.

use std::fs::File;
use std::os::fd::AsRawFd;

use rustix::process::{Pid, Resource, Rlimit, getrlimit, prlimit};
use softbinder_abi::kernel::{Reason, bc};
use softbinder_conformance::clients::peer::{Event, Outgoing, Peer, descriptor, local};
use softbinder_conformance::clients::registry;
use softbinder_conformance::daemon_process::DaemonProcess;

use crate::fixture::*;

#[test]
fn one_process_too_many_is_told_the_limit() {
    let bus = Bus::with(|config| config.limits.procs = 2);
    let last = bus.peer();
    let refusal = Peer::connect(bus.daemon.socket()).err().unwrap().to_string();
    assert!(refusal.contains("limit of 2 processes"), "{refusal}");

    drop(last);
    bus.assert_serves_others();
}

#[test]
fn one_thread_too_many_is_told_the_limit() {
    let bus = Bus::with(|config| config.limits.threads = 1);
    let mut first = bus.peer();
    let refusal = Peer::join(first.device.clone()).err().unwrap().to_string();
    assert!(refusal.contains("limit of 1 Binder threads"), "{refusal}");
    assert_served(&mut first);
}

#[test]
fn too_many_objects_are_refused_and_leave_nothing_behind() {
    let objects: Vec<_> = (1..=9).map(local).collect();
    for reason in [Reason::TooManyNodes, Reason::TooManyRefs] {
        let bus = Bus::with(|config| match reason {
            Reason::TooManyNodes => config.limits.nodes = 8,
            _ => config.limits.refs = 8,
        });
        let mut peer = bus.peer();
        assert_refused(peer.call(0, Outgoing { objects: &objects, ..Outgoing::default() }), reason);
        assert_eq!(bus.daemon.census().refs, 0);
        registry::ask(&mut peer, Outgoing { objects: &objects[..8], ..Outgoing::default() })
            .unwrap();
    }
}

#[test]
fn descriptors_for_a_server_that_never_reads_stop_at_the_limit() {
    let bus = Bus::with(|config| config.limits.fds_per_proc = 10);
    let (_server, mut client, handle) = bus.pair();
    let file = File::open("/dev/null").unwrap();
    let outgoing = Outgoing { objects: &[descriptor(file.as_raw_fd()); 2], ..Outgoing::default() };

    assert_eq!(send_until_refused(&mut client, handle, outgoing), (5, Reason::TooManyFds));
    registry::ask(&mut client, outgoing).unwrap();
}

#[test]
fn calls_that_nest_too_deeply_are_refused() {
    let bus = Bus::with(|config| config.limits.call_depth = 5);
    let (mut server, mut client, handle) = bus.pair();
    server.queue(bc::BC_ENTER_LOOPER, &());
    let outgoing = Outgoing { objects: &[local(5)], ..Outgoing::default() };
    let (mut caller, mut callee, mut handle) = (&mut client, &mut server, handle);
    for _ in 0..5 {
        caller.queue_transaction(bc::BC_TRANSACTION, handle, outgoing);
        caller.flush().unwrap();
        let call =
            std::iter::repeat_with(|| callee.next_event().unwrap()).find_map(|event| match event {
                Event::Call(call) => Some(call),
                _ => None,
            });
        handle = call.unwrap().objects[0].binder as u32;
        (caller, callee) = (callee, caller);
    }
    assert_refused(caller.call(handle, outgoing), Reason::CallTooDeep);
}

#[test]
fn a_receiver_out_of_descriptors_fails_only_that_call() {
    let bus = Bus::new();
    limit_descriptors(bus.registry.pid(), 32);
    let (mut peer, file) = (bus.peer(), File::open("/dev/null").unwrap());
    let objects = [descriptor(file.as_raw_fd()); 40];

    assert_refused(
        peer.call(0, Outgoing { objects: &objects, ..Outgoing::default() }),
        Reason::FdsNotInstalled,
    );
    registry::ask(&mut peer, Outgoing { objects: &objects[..4], ..Outgoing::default() }).unwrap();
}

#[test]
fn a_daemon_out_of_descriptors_says_so_and_recovers() {
    let (folder, _deadline) = (tempfile::tempdir().unwrap(), Deadline::start());
    let socket = folder.path().join("socket");
    let mut daemon = DaemonProcess::start(program(), &socket).unwrap();
    let _registry = registry::start(program(), &socket).unwrap();
    let (mut resident, file) = (Peer::connect(&socket).unwrap(), File::open("/dev/null").unwrap());
    let objects = [descriptor(file.as_raw_fd()); 12];
    let with_files = Outgoing { objects: &objects, ..Outgoing::default() };
    assert_served(&mut resident);
    let in_use = daemon.usage().unwrap().descriptors as u64;

    // Each amount of room makes another step of a newcomer's admission the one that fails.
    for room in 0..5 {
        limit_descriptors(daemon.process.pid(), in_use + room);
        let refusal = Peer::connect(&socket).err().unwrap().to_string();
        assert!(refusal.contains("Too many open files"), "with room for {room}: {refusal}");
        assert_served(&mut resident);
        assert!(matches!(resident.call(0, with_files), Ok(Event::Refused(_))));
    }
    limit_descriptors(daemon.process.pid(), in_use + 64);
    registry::ask(&mut Peer::connect(&socket).unwrap(), with_files).unwrap();
}

fn limit_descriptors(pid: Pid, count: u64) {
    let limit = Rlimit { current: Some(count), ..getrlimit(Resource::Nofile) };
    prlimit(Some(pid), Resource::Nofile, limit).unwrap();
}
