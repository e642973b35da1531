//! Whatever one client does, the others are served.

use std::io::Write;
use std::os::fd::{AsFd, AsRawFd};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};

use rustix::process::{Signal, WaitOptions, kill_process, waitpid};
use softbinder_abi::kernel::*;
use softbinder_conformance::clients::peer::{Event, Outgoing, descriptor, local, remote};
use softbinder_conformance::clients::raw::{COMMANDS, PAYLOAD};
use softbinder_conformance::clients::{Running, frames, registry, script};
use softbinder_conformance::soak::soak;
use softbinder_driver::daemon::{Config, Daemon};
use softbinder_wire::handshake;
use softbinder_wire::mailbox::{ARGUMENT, flag, outcome};
use softbinder_wire::packet::send_with_files;
use zerocopy::IntoBytes;

use crate::fixture::*;

#[test]
fn no_call_between_survivors_is_lost_while_others_are_killed() {
    soak(program(), 20_000, 40, 1).unwrap();
}

#[test]
fn clients_may_be_stopped_and_killed_at_any_moment() {
    let bus = Bus::new();
    let (mut bystander, mut rng) = (bus.peer(), fastrand::Rng::with_seed(1));
    let member = |id: usize| {
        let mut command = Command::new(program());
        command.arg("member").arg(bus.daemon.socket()).arg(id.to_string());
        Running::start(command.stdin(Stdio::piped()).stdout(Stdio::null())).unwrap()
    };
    let mut members = [0, 1, 2].map(member);
    for _ in 0..60 {
        let victim = rng.usize(..members.len());
        let pid = members[victim].pid();
        (0..rng.u32(..20)).for_each(|_| assert_served(&mut bystander));
        kill_process(pid, Signal::STOP).unwrap();
        assert!(waitpid(Some(pid), WaitOptions::UNTRACED).unwrap().unwrap().1.stopped());
        bus.assert_serves_others();
        if rng.u32(..4) == 0 {
            members[victim] = member(victim);
        } else {
            kill_process(pid, Signal::CONT).unwrap();
        }
    }
    drop((members, bystander));
    softbinder_test::wait_until("one process is left", || bus.daemon.census().procs == 1);
}

#[test]
fn garbage_on_the_wire_leaves_the_daemon_empty_and_running() {
    let (folder, _deadline) = (tempfile::tempdir().unwrap(), Deadline::start());
    let daemon = Daemon::start(Config::new(folder.path().join("socket"))).unwrap();
    for seed in 0..60 {
        let mut garbage = [0; 1024];
        fastrand::Rng::with_seed(seed).fill(&mut garbage);
        script::run(&daemon, &garbage).unwrap_or_else(|error| panic!("seed {seed}: {error:#}"));
    }
}

#[test]
fn garbage_from_tools_and_supervisors_leaves_the_daemon_running() {
    let (folder, _deadline) = (tempfile::tempdir().unwrap(), Deadline::start());
    let daemon = Daemon::start(Config::new(folder.path().join("socket"))).unwrap();
    let child = Running::start(Command::new("cat").stdin(Stdio::piped())).unwrap();
    for seed in 0..100 {
        // Small bytes make short frames and known tags, so some requests get past the decoder.
        let mut rng = fastrand::Rng::with_seed(seed);
        let garbage: Vec<u8> = (0..256).map(|_| rng.u8(..8)).collect();
        frames::inspect(&daemon, &garbage)
            .and_then(|()| frames::relay(&daemon, child.pid().as_raw_pid(), &garbage))
            .unwrap_or_else(|error| panic!("seed {seed}: {error:#}"));
    }
}

#[test]
fn a_mailbox_may_change_while_it_is_read() {
    let bus = Bus::new();
    let (process, thread) = bus.raw();
    let call = TransactionData {
        flags: TransactionFlags::ONE_WAY,
        data_size: 48,
        offsets_size: 16,
        buffer: PAYLOAD,
        offsets: PAYLOAD + 48,
        ..TransactionData::default()
    };
    let mut commands = Vec::new();
    push(&mut commands, bc::BC_TRANSACTION, &call);
    // Each place, with what is right there and what is not.
    let places = [
        (
            PAYLOAD,
            [local(1), local(2)].as_bytes().to_vec(),
            [remote(7), descriptor(0)].as_bytes().to_vec(),
        ),
        (PAYLOAD + 48, [0u64, 24].as_bytes().to_vec(), [24, u64::MAX].as_bytes().to_vec()),
        (COMMANDS + 36, [48u64, 16].as_bytes().to_vec(), [24u64, 1 << 15].as_bytes().to_vec()),
        (ARGUMENT.start as u64, 68u64.as_bytes().to_vec(), u64::MAX.as_bytes().to_vec()),
    ];
    let done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let mut rng = fastrand::Rng::with_seed(1);
            while !done.load(Ordering::Relaxed) {
                for (address, right, wrong) in &places {
                    thread.mailbox.write(*address, if rng.u8(..8) == 0 { wrong } else { right });
                }
            }
        });
        let (mut taken, mut refused) = (0, 0);
        while taken < 100 || refused < 100 {
            let mut request = thread.stage_write_read(&commands, 256);
            request.flags = flag::NONBLOCKING;
            submit_and_wait(&thread, request);
            let completed = thread.mailbox.response().outcome == outcome::DONE
                && thread.returns().ends_with(br::BR_TRANSACTION_COMPLETE.as_bytes());
            *(if completed { &mut taken } else { &mut refused }) += 1;
        }
        done.store(true, Ordering::Relaxed);
    });
    bus.assert_serves_others();
    drop((process, thread));
    bus.await_quiet(0);
}

#[test]
fn a_server_that_never_reads_only_fills_its_own_area() {
    let bus = Bus::new();
    let (server, mut client, handle) = bus.pair();
    let (accepted, reason) = send_until_refused(
        &mut client,
        handle,
        Outgoing { data: &[7; 4096], ..Outgoing::default() },
    );
    assert_eq!((accepted, reason), (127, Reason::OnewaySpaceFull));
    assert_served(&mut client);

    client.queue_transaction(bc::BC_TRANSACTION, handle, Outgoing::default());
    client.flush().unwrap();
    bus.assert_serves_others();
    drop(server);
    assert!(matches!(
        [(); 2].map(|()| client.next_event().unwrap()),
        [Event::Accepted, Event::Dead]
    ));
}

#[test]
fn a_client_that_never_frees_only_fills_its_own_area() {
    let bus = Bus::new();
    let mut hoarder = bus.peer();
    let outgoing = Outgoing { code: registry::ECHO, data: &[7; 100_000], ..Outgoing::default() };
    let mut replies: Vec<_> = (0..10).map(|_| hoarder.call(0, outgoing).unwrap()).collect();
    assert_refused(hoarder.call(0, outgoing), Reason::AreaFull);
    bus.assert_serves_others();

    let Some(Event::Reply(reply)) = replies.pop() else { panic!("no reply") };
    hoarder.free(reply);
    assert_eq!(registry::ask(&mut hoarder, outgoing).unwrap(), outgoing.data);
}

#[test]
fn a_client_that_never_takes_its_descriptors_holds_up_nobody() {
    let bus = Bus::new();
    let (server, mut client, handle) = bus.pair();
    let (reader, writer) = std::io::pipe().unwrap();
    let objects = [descriptor(writer.as_raw_fd())];
    let sent =
        client.call(handle, Outgoing { oneway: true, objects: &objects, ..Outgoing::default() });
    assert!(matches!(sent, Ok(Event::Accepted)));
    bus.assert_serves_others();

    drop((writer, server));
    assert_eq!(std::io::read_to_string(reader).unwrap(), "");
}

#[test]
fn a_client_that_never_reads_its_socket_is_dropped() {
    let bus = Bus::new();
    let (process, _thread) = bus.raw();
    while (&process.stream).write_all(&[1; 4096]).is_ok() {}
    bus.assert_serves_others();
    bus.await_quiet(0);
}

#[test]
fn descriptors_that_no_request_announces_go_with_their_sender() {
    let bus = Bus::new();
    let (process, thread) = bus.raw();
    let (reader, writer) = std::io::pipe().unwrap();
    send_with_files(&thread.socket, &[0; 4], &[writer.as_fd(); 20]).unwrap();
    bus.assert_serves_others();

    drop((writer, process, thread));
    assert_eq!(std::io::read_to_string(reader).unwrap(), "");
}

#[test]
fn connections_that_stall_in_the_handshake_hold_up_nobody() {
    let bus = Bus::new();
    let stalled = (0..=handshake::PREAMBLE_LEN).map(|len| {
        let mut stream = handshake::dial(bus.daemon.socket()).unwrap();
        stream.write_all(&handshake::preamble()[..len]).unwrap();
        stream
    });
    let _stalled: Vec<_> = stalled.collect();
    bus.assert_serves_others();
}
