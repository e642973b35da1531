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
const ROLE_VARIABLE: &str = "SOFTBINDER_TEST_ROLE";

pub fn is_on_kernel() -> bool {
    std::env::var_os("SOFTBINDER_DEVICE").is_some()
}

pub struct Bus {
    pub connection: Connection,
    pub probe: SpIBinder,
    pub daemon: Option<Process>,
    server: Process,
    folder: TempDir,
}

impl Bus {
    pub fn start() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let daemon = (!is_on_kernel()).then(|| Process::spawn("daemon", &folder));
        let connection = eventually(|| connect(&folder).ok());
        let server = Process::spawn("server", &folder);
        let probe = await_server(&connection, &server);
        Self { connection, probe, daemon, server, folder }
    }

    pub fn connect(&self) -> Connection {
        connect(&self.folder).unwrap()
    }

    pub fn server_pid(&self) -> i32 {
        self.server.pid()
    }

    pub fn kill_server(&mut self) {
        self.server.kill();
    }

    /// Starts another server after the first was killed, and returns its probe.
    pub fn restart_server(&mut self) -> SpIBinder {
        self.server = Process::spawn("server", &self.folder);
        await_server(&self.connection, &self.server)
    }

    pub fn socket(&self) -> PathBuf {
        socket(&self.folder)
    }
}

impl Drop for Bus {
    fn drop(&mut self) {
        self.connection.close();
    }
}

fn socket(folder: &TempDir) -> PathBuf {
    folder.path().join("socket")
}

fn connect(folder: &TempDir) -> Result<Connection> {
    if is_on_kernel() { Connection::from_env() } else { Connection::connect(socket(folder)) }
}

fn await_server(connection: &Connection, server: &Process) -> SpIBinder {
    let is_ours = |probe: &SpIBinder| probe.debug_pid() == Ok(server.pid());
    eventually(|| connection.context_object().ok().filter(is_ours))
}

/// This test program again, in another role. Dropping it kills it.
pub struct Process(Child);

impl Process {
    fn spawn(role: &str, folder: &TempDir) -> Self {
        let child = Command::new(std::env::current_exe().unwrap())
            .args(["--exact", "fixture::other_process", "--ignored"])
            .env(ROLE_VARIABLE, role)
            .env("SOFTBINDER_SOCKET", socket(folder))
            .env("RUST_BACKTRACE", "0")
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .spawn();
        Self(child.unwrap())
    }

    fn pid(&self) -> i32 {
        self.0.id() as i32
    }

    fn kill(&mut self) {
        self.0.kill().unwrap();
        self.0.wait().unwrap();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}

#[test]
#[ignore = "not a test: the other tests run it as their daemon and server"]
fn other_process() {
    // Ends with the test's process, however that ends.
    let await_end = || io::read_to_string(io::stdin()).unwrap();
    match std::env::var(ROLE_VARIABLE).as_deref() {
        Ok("daemon") => {
            let socket = PathBuf::from(std::env::var_os("SOFTBINDER_SOCKET").unwrap());
            let _daemon = Daemon::start(Config::new(socket)).unwrap();
            await_end();
        }
        Ok("server") => {
            let (connection, probe) = (Connection::global().unwrap(), Probe::binder());
            // The driver takes a moment to forget a server that was killed.
            eventually(|| connection.become_context_manager(&probe).ok());
            ProcessState::start_thread_pool().unwrap();
            await_end();
        }
        _ => {}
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
