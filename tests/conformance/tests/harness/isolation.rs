//! A process gets only what it was given, and is known for who it is.

use std::os::unix::fs::FileExt;

use rustix::process::geteuid;
use softbinder_abi::kernel::*;
use softbinder_conformance::clients::peer::{Outgoing, descriptor, remote};
use softbinder_conformance::clients::raw::{PAYLOAD, RawProcess};
use softbinder_conformance::clients::registry;
use softbinder_wire::AREA_BASE;
use zerocopy::{FromBytes, IntoBytes};

use crate::fixture::*;

#[test]
fn a_handle_works_only_in_the_process_that_was_given_it() {
    let bus = Bus::new();
    let (_server, _client, handle) = bus.pair();
    let mut stranger = bus.peer();
    stranger.queue(bc::BC_ACQUIRE, &handle);

    assert_refused(stranger.call(handle, Outgoing::default()), Reason::BadHandle);
    assert_refused(
        stranger.call(0, Outgoing { objects: &[remote(handle)], ..Outgoing::default() }),
        Reason::BadHandle,
    );
}

#[test]
fn a_descriptor_number_never_names_one_of_the_daemons() {
    let bus = Bus::new();
    let (_process, thread) = bus.raw();
    thread.scribble(PAYLOAD, &[descriptor(0).as_bytes(), &[0; 8]].concat());
    let call = TransactionData {
        data_size: 24,
        offsets_size: 8,
        buffer: PAYLOAD,
        offsets: PAYLOAD + 24,
        ..Default::default()
    };
    let mut commands = Vec::new();
    push(&mut commands, bc::BC_TRANSACTION, &call);

    submit_and_wait(&thread, thread.stage_write_read(&commands, 256));
    assert_eq!(thread.returns(), [br::BR_NOOP, br::BR_FAILED_REPLY].as_bytes());
}

#[test]
fn a_forged_pid_uid_or_thread_id_does_not_reach_the_server() {
    let bus = Bus::new();
    let (process, _) = bus.raw();
    let thread = process.attach(bus.registry.0.id() as i32).unwrap();
    let call = TransactionData {
        code: registry::WHO_AM_I,
        sender_pid: 1,
        sender_euid: 4321,
        ..Default::default()
    };
    let mut commands = Vec::new();
    push(&mut commands, bc::BC_TRANSACTION, &call);

    let reply = loop {
        submit_and_wait(&thread, thread.stage_write_read(&std::mem::take(&mut commands), 256));
        if let Some(Ok((br::BR_REPLY, reply))) = Commands::new(&thread.returns()).last() {
            break TransactionData::read_from_bytes(reply).unwrap();
        }
    };
    let seen = &contents_of(&process)[(reply.buffer - AREA_BASE) as usize..][..8];
    assert_eq!(seen, [std::process::id(), geteuid().as_raw()].as_bytes());
}

#[test]
fn a_new_area_and_mailbox_hold_nothing_of_earlier_clients() {
    let bus = Bus::new();
    let secret = Outgoing { code: registry::ECHO, data: &[0x5e; 50_000], ..Outgoing::default() };
    registry::ask(&mut bus.peer(), secret).unwrap();

    let (process, thread) = bus.raw();
    let mut mailbox = vec![1; 1 << 16];
    thread.memory.read_exact_at(&mut mailbox, 0).unwrap();
    assert!(contents_of(&process).iter().chain(&mailbox).all(|&byte| byte == 0));
}

#[test]
fn a_client_can_neither_write_its_area_nor_shrink_what_the_daemon_maps() {
    let bus = Bus::new();
    let (process, thread) = bus.raw();
    assert!(process.area.write_at(b"x", 0).is_err());
    assert!(process.area.set_len(0).is_err());
    assert!(thread.memory.set_len(0).is_err());
}

fn contents_of(process: &RawProcess) -> Vec<u8> {
    let mut bytes = vec![1; process.area.metadata().unwrap().len() as usize];
    process.area.read_exact_at(&mut bytes, 0).unwrap();
    bytes
}
