//! Checks of what happens around a call: who calls, in what order, and how it can fail.

use std::sync::mpsc;
use std::{io, process, thread};

use super::Listener;
use super::{Check, PATIENCE};
use crate::library::aidl::IPeer::{IPeer, NAME};
use crate::library::{self, ParcelFileDescriptor, Strong};

pub const CHECKS: &[Check] = &[
    ("identity", identity),
    ("exceptions", exceptions),
    ("callbacks", callbacks),
    ("oneway-order", oneway_order),
    ("overlapping-calls", overlapping_calls),
    ("death", death),
];

const SERVICE_SPECIFIC: i32 = -8;
const TRANSACTION_FAILED: i32 = -129;
const BAD_VALUE: i32 = -22;
const DEAD_OBJECT: i32 = -32;
const ONEWAY_CALLS: i32 = 500;

fn identity(peer: &Strong<dyn IPeer>) {
    let uid = rustix::process::geteuid().as_raw();
    assert_eq!(peer.getCallerPidAndUid().unwrap(), [process::id() as i32, uid as i32]);
    assert_eq!(library::descriptor(&peer.as_binder()), "interop.IPeer");
    assert_eq!(peer.getInterfaceVersion().unwrap(), 3);
    assert_eq!(peer.getInterfaceHash().unwrap(), "a-hash");
    assert_eq!(library::check_service(NAME), Some(peer.as_binder()));
    assert!(library::list_services().iter().any(|name| name == NAME));

    let (reader, writer) = io::pipe().unwrap();
    library::dump(&peer.as_binder(), ParcelFileDescriptor::new(writer), &["-a", "书"]);
    assert_eq!(io::read_to_string(reader).unwrap(), r#"dumped with ["-a", "书"]"#);
}

fn exceptions(peer: &Strong<dyn IPeer>) {
    let plain = (-7..=-1).map(|code| (code, 0));
    for (code, detail) in plain.chain([(SERVICE_SPECIFIC, 42), (SERVICE_SPECIFIC, i32::MIN)]) {
        let status = peer.raise(code, detail, "坏 news").unwrap_err();
        assert_eq!(library::parts_of(&status), (code, detail, "坏 news"));
    }
    let status = peer.raise(TRANSACTION_FAILED, BAD_VALUE, "").unwrap_err();
    assert_failed_with(&status, BAD_VALUE);
}

#[track_caller]
fn assert_failed_with(status: &library::Status, code: i32) {
    let (exception, detail, _) = library::parts_of(status);
    assert_eq!((exception, detail), (TRANSACTION_FAILED, code), "{status}");
}

fn callbacks(peer: &Strong<dyn IPeer>) {
    let listener = Listener::default();
    assert_eq!(peer.callBack(&listener.new_object(), 41).unwrap(), 42);
    assert_eq!(listener.hearing_thread(), Some(thread::current().id()), "it is a nested call");
    assert_eq!(peer.callBack(&peer.getListener().unwrap(), 1).unwrap(), 2);
}

fn oneway_order(peer: &Strong<dyn IPeer>) {
    let in_order: Vec<_> = (0..ONEWAY_CALLS).collect();
    let servers = peer.getListener().unwrap();
    in_order.iter().for_each(|&number| servers.overhear(number).unwrap());
    assert_eq!(peer.awaitOverheard(ONEWAY_CALLS).unwrap(), in_order);

    let own = Listener::default();
    peer.countTo(&own.new_object(), ONEWAY_CALLS).unwrap();
    assert_eq!(own.await_overheard(ONEWAY_CALLS), in_order);
}

/// The server's pool has to grow, or the waiting calls leave no thread for the one they wait for.
fn overlapping_calls(peer: &Strong<dyn IPeer>) {
    let listener = peer.getListener().unwrap();
    thread::scope(|scope| {
        for number in 0..6 {
            let listener = &listener;
            scope.spawn(move || {
                listener.overhear(number).unwrap();
                assert_eq!(peer.awaitOverheard(6).unwrap().len(), 6);
            });
        }
    });
}

fn death(peer: &Strong<dyn IPeer>) {
    let (binder, (died, deaths)) = (peer.as_binder(), mpsc::channel());
    let _link = library::on_death(&binder, move || died.send(()).unwrap());
    let other_object = peer.getTypes().unwrap();

    assert_failed_with(&peer.die().unwrap_err(), DEAD_OBJECT);
    deaths.recv_timeout(PATIENCE).unwrap();
    assert_failed_with(&peer.getTypes().map(drop).unwrap_err(), DEAD_OBJECT);
    assert_failed_with(&other_object.echoInt(1).unwrap_err(), DEAD_OBJECT);
    assert_eq!(deaths.try_iter().count(), 0, "the recipient runs once");
}
