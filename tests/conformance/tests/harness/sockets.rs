//! The daemon's socket: who gets in, and what its end leaves behind.

use std::fs::{self, Permissions};
use std::io::{Read, Write};
use std::os::unix::fs::PermissionsExt;

use rustix::process::{Uid, geteuid};
use softbinder_abi::kernel::{Errno, bc};
use softbinder_client::{ConnectError, DISCONNECTED};
use softbinder_conformance::clients::peer::{Outgoing, Peer};
use softbinder_conformance::clients::registry;
use softbinder_conformance::daemon_process::DaemonProcess;
use softbinder_driver::daemon::{Config, Daemon, StartError};
use softbinder_wire::handshake;
use zerocopy::IntoBytes;

use crate::fixture::*;

const GUEST: u32 = 54321;

#[test]
fn a_killed_daemon_fails_blocked_and_later_calls_and_its_socket_is_replaced() {
    let (folder, _deadline) = (tempfile::tempdir().unwrap(), Deadline::start());
    let socket = folder.path().join("socket");
    let daemon = DaemonProcess::start(program(), &socket).unwrap();
    let mut peer = Peer::connect(&socket).unwrap();
    let (disconnected, news) = std::sync::mpsc::channel();
    peer.device.on_disconnect(move || disconnected.send(()).unwrap());
    peer.queue(bc::BC_ENTER_LOOPER, &());
    peer.flush().unwrap();

    let killer = std::thread::spawn(move || drop(daemon));
    for error in [peer.next_call().unwrap_err(), peer.call(0, Outgoing::default()).unwrap_err()] {
        assert_eq!(error.downcast::<Errno>().unwrap(), DISCONNECTED);
    }
    news.recv().unwrap();
    killer.join().unwrap();

    assert!(socket.exists());
    assert!(matches!(handshake::dial(&socket), Err(ConnectError::NoDaemon(_))));
    let _successor = Daemon::start(Config::new(&socket)).unwrap();
    Peer::connect(&socket).unwrap();
}

#[test]
fn a_live_socket_is_left_to_its_daemon() {
    let bus = Bus::new();
    assert!(matches!(
        Daemon::start(Config::new(bus.daemon.socket())),
        Err(StartError::AlreadyRunning(_))
    ));
    bus.assert_serves_others();
}

#[test]
fn a_file_in_the_sockets_place_is_kept() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, "precious").unwrap();
    assert!(matches!(Daemon::start(Config::new(file.path())), Err(StartError::NotASocket(_))));
    assert_eq!(fs::read_to_string(&file).unwrap(), "precious");
}

#[test]
fn a_client_of_another_wire_version_learns_the_daemons() {
    let bus = Bus::new();
    let mut stream = handshake::dial(bus.daemon.socket()).unwrap();
    let mut newer = handshake::preamble();
    newer[handshake::PREAMBLE_LEN - 4] += 1;
    stream.write_all(&newer).unwrap();

    let mut answer = Vec::new();
    stream.read_to_end(&mut answer).unwrap();
    assert_eq!(answer, handshake::preamble());
    bus.assert_serves_others();
}

#[test]
fn only_the_owner_gets_in() {
    let bus = Bus::new();
    assert_eq!(fs::metadata(bus.daemon.socket()).unwrap().permissions().mode() & 0o777, 0o600);

    // Only root can be a second user.
    if geteuid().is_root() {
        fs::set_permissions(bus.daemon.socket(), Permissions::from_mode(0o666)).unwrap();
        let refusal = who_am_i_as(GUEST, &bus).unwrap_err().to_string();
        assert!(refusal.contains("does not admit uid 54321"), "{refusal}");
    }
}

#[test]
fn an_admitted_user_is_known_by_its_own_uid() {
    let guest = if geteuid().is_root() { GUEST } else { geteuid().as_raw() };
    let bus = Bus::with(|config| config.admitted.push(guest));
    assert_eq!(who_am_i_as(guest, &bus).unwrap(), [std::process::id(), guest].as_bytes());
}

/// Connects from a thread that runs as `uid`.
fn who_am_i_as(uid: u32, bus: &Bus) -> anyhow::Result<Vec<u8>> {
    fs::set_permissions(bus.folder.path(), Permissions::from_mode(0o711))?;
    let (uid, socket) = (Uid::from_raw(uid), bus.daemon.socket().to_owned());
    let guest = std::thread::spawn(move || {
        rustix::thread::set_thread_res_uid(uid, uid, uid)?;
        registry::ask(
            &mut Peer::connect(&socket)?,
            Outgoing { code: registry::WHO_AM_I, ..Outgoing::default() },
        )
    });
    guest.join().unwrap()
}
