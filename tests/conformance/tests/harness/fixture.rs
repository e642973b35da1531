use std::path::Path;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::Duration;

use softbinder_abi::kernel::Reason;
use softbinder_conformance::clients::peer::{Event, Outgoing, Peer};
use softbinder_conformance::clients::raw::{RawProcess, RawThread};
use softbinder_conformance::clients::{Running, registry};
use softbinder_driver::daemon::{Config, Daemon};
use softbinder_wire::handshake;
use softbinder_wire::mailbox::Request;
use tempfile::TempDir;

const PATIENCE: Duration = Duration::from_secs(120);

pub fn program() -> &'static Path {
    Path::new(env!("CARGO_BIN_EXE_conformance"))
}

/// Ends the test run if it outlives [`PATIENCE`]: a call that hangs cannot time out by itself.
pub struct Deadline(#[expect(dead_code, reason = "dropping it cancels the deadline")] Sender<()>);

impl Deadline {
    pub fn start() -> Self {
        let (cancel, cancelled) = channel();
        let test = std::thread::current();
        std::thread::spawn(move || {
            if cancelled.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
                let _ = std::io::Write::write_fmt(
                    &mut std::io::stderr(),
                    format_args!("{:?} hangs\n", test.name()),
                );
                std::process::exit(1);
            }
        });
        Self(cancel)
    }
}

/// A private daemon with a registry at handle 0.
pub struct Bus {
    pub registry: Running,
    pub daemon: Daemon,
    pub folder: TempDir,
    _deadline: Deadline,
}

impl Bus {
    pub fn new() -> Self {
        Self::with(|_| {})
    }

    pub fn with(configure: impl FnOnce(&mut Config)) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let mut config = Config::new(folder.path().join("socket"));
        configure(&mut config);
        let daemon = Daemon::start(config).unwrap();
        let registry = registry::start(program(), daemon.socket()).unwrap();
        Self { registry, daemon, folder, _deadline: Deadline::start() }
    }

    pub fn peer(&self) -> Peer {
        Peer::connect(self.daemon.socket()).unwrap()
    }

    pub fn raw(&self) -> (RawProcess, RawThread) {
        let process =
            RawProcess::open(handshake::dial(self.daemon.socket()).unwrap(), 1 << 16).unwrap();
        let thread = process.attach(1).unwrap();
        (process, thread)
    }

    /// A server, a client, and the client's handle for the server.
    pub fn pair(&self) -> (Peer, Peer, u32) {
        let (mut server, mut client) = (self.peer(), self.peer());
        registry::publish(&mut server, 0, &[]).unwrap();
        server.flush().unwrap();
        let (handle, _) = registry::look_up(&mut client, 0).unwrap().unwrap();
        (server, client, handle)
    }

    pub fn assert_serves_others(&self) {
        assert_served(&mut self.peer());
    }

    /// Waits until only the registry is left, with nothing in its hands but `handles` handles.
    pub fn await_quiet(&self, handles: usize) {
        softbinder_test::wait_until("only the registry is left", || {
            let left = self.daemon.census();
            (left.procs, left.refs, left.transactions, left.buffers, left.files)
                == (1, handles, 0, 0, 0)
        });
    }
}

pub fn assert_served(peer: &mut Peer) {
    let outgoing = Outgoing { code: registry::ECHO, data: b"still there?", ..Outgoing::default() };
    assert_eq!(registry::ask(peer, outgoing).unwrap(), outgoing.data);
}

/// Repeats a oneway call until it is refused. Returns how many were accepted, and the reason.
pub fn send_until_refused(peer: &mut Peer, handle: u32, outgoing: Outgoing<'_>) -> (usize, Reason) {
    let mut accepted = 0;
    loop {
        match peer.call(handle, Outgoing { oneway: true, ..outgoing }).unwrap() {
            Event::Accepted => accepted += 1,
            Event::Refused(reason) => return (accepted, reason),
            other => panic!("a oneway call got {other:?}"),
        }
    }
}

#[track_caller]
pub fn assert_refused(event: anyhow::Result<Event>, expected: Reason) {
    assert!(matches!(event, Ok(Event::Refused(reason)) if reason == expected), "{event:?}");
}

pub fn submit_and_wait(thread: &RawThread, request: Request) {
    thread.mailbox.sleep(thread.submit(request), || false);
}
