//! A driver, and a second process that serves a [`Probe`] at its handle 0.

use std::io::{self, Read};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use softbinder::*;
use softbinder_driver::daemon::{Config, Daemon};
use tempfile::TempDir;

use crate::probe::{BLOCK, Probe};

pub const DEADLINE: Duration = Duration::from_secs(60);
const SERVER_VARIABLE: &str = "SOFTBINDER_TEST_SERVER";

pub fn is_on_kernel() -> bool {
    std::env::var_os("SOFTBINDER_DEVICE").is_some()
}

pub struct Bus {
    pub connection: Connection,
    pub probe: SpIBinder,
    pub daemon: Option<Daemon>,
    server: Child,
    folder: TempDir,
}

impl Bus {
    pub fn start() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let daemon =
            (!is_on_kernel()).then(|| Daemon::start(Config::new(socket(&folder))).unwrap());
        let (connection, server) = (connect(&folder), spawn_server(&folder));
        let probe = await_server(&connection, &server);
        Self { connection, probe, daemon, server, folder }
    }

    pub fn connect(&self) -> Connection {
        connect(&self.folder)
    }

    pub fn server_pid(&self) -> i32 {
        self.server.id() as i32
    }

    pub fn kill_server(&mut self) {
        self.server.kill().unwrap();
        self.server.wait().unwrap();
    }

    /// Starts another server after the first was killed, and returns its probe.
    pub fn restart_server(&mut self) -> SpIBinder {
        self.server = spawn_server(&self.folder);
        await_server(&self.connection, &self.server)
    }

    pub fn socket(&self) -> PathBuf {
        socket(&self.folder)
    }
}

impl Drop for Bus {
    fn drop(&mut self) {
        self.kill_server();
        self.connection.close();
    }
}

fn socket(folder: &TempDir) -> PathBuf {
    folder.path().join("socket")
}

fn connect(folder: &TempDir) -> Connection {
    if is_on_kernel() { Connection::from_env() } else { Connection::connect(socket(folder)) }
        .unwrap()
}

fn spawn_server(folder: &TempDir) -> Child {
    Command::new(std::env::current_exe().unwrap())
        .args(["--exact", "fixture::server_process", "--ignored"])
        .env(SERVER_VARIABLE, "1")
        .env("SOFTBINDER_SOCKET", socket(folder))
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .spawn()
        .unwrap()
}

fn await_server(connection: &Connection, server: &Child) -> SpIBinder {
    let is_ours = |probe: &SpIBinder| probe.debug_pid() == Ok(server.id() as i32);
    eventually(|| connection.context_object().ok().filter(is_ours))
}

#[test]
#[ignore = "not a test: the other tests run it as their server"]
fn server_process() {
    if std::env::var_os(SERVER_VARIABLE).is_some() {
        let (connection, probe) = (Connection::global().unwrap(), Probe::binder());
        // A kernel takes a moment to forget the last test's server.
        eventually(|| connection.become_context_manager(&probe).ok());
        ProcessState::start_thread_pool().unwrap();
        // Ends with the test's process, however that ends.
        io::read_to_string(io::stdin()).unwrap();
    }
}

pub fn eventually<T>(mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(value) = attempt() {
            return value;
        }
        assert!(start.elapsed() < DEADLINE, "it never happened");
        thread::sleep(Duration::from_millis(2));
    }
}

/// A callback, and the way to wait for its calls.
pub fn signal() -> (impl Fn() + Send + Sync + 'static, Signal) {
    let (sender, receiver) = mpsc::channel();
    (move || sender.send(()).unwrap_or_default(), Signal(receiver))
}

pub struct Signal(mpsc::Receiver<()>);

impl Signal {
    pub fn wait(&self) {
        self.0.recv_timeout(DEADLINE).unwrap();
    }

    pub fn has_fired(&self) -> bool {
        self.0.try_recv().is_ok()
    }
}

/// A call whose handler is running, and holds `ballast` bytes of the server's receive area.
pub struct BlockedCall {
    socket: UnixStream,
    caller: JoinHandle<Result<()>>,
}

impl BlockedCall {
    pub fn start(probe: &SpIBinder, flags: u32, ballast: usize) -> Self {
        let (probe, (mut socket, far_end)) = (probe.clone(), UnixStream::pair().unwrap());
        let caller = thread::spawn(move || {
            let sent = probe.transact(BLOCK, flags, |data| {
                data.write(&ParcelFileDescriptor::new(far_end))?;
                data.write(&vec![0u8; ballast])
            });
            sent.map(drop)
        });
        socket.set_read_timeout(Some(DEADLINE)).unwrap();
        socket.read_exact(&mut [0]).unwrap();
        Self { socket, caller }
    }

    /// Lets the handler return.
    pub fn finish(self) -> Result<()> {
        self.socket.shutdown(std::net::Shutdown::Both).unwrap();
        self.caller.join().unwrap()
    }

    /// Waits for the call to end while its handler is still held.
    pub fn outcome(self) -> Result<()> {
        eventually(|| self.caller.is_finished().then_some(()));
        self.caller.join().unwrap()
    }
}
