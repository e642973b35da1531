//! A driver, and a second process that serves a [`Probe`] at its handle 0.

use std::io::Read;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::process::Command;
use std::sync::mpsc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use softbinder::*;
use softbinder_driver::daemon::{Config, Daemon};
use softbinder_test::{TestProcess, programs, wait_until};
use tempfile::TempDir;

use crate::probe::{BLOCK, Probe};
use crate::scene::await_end_of_input;

pub const DEADLINE: Duration = Duration::from_secs(60);

pub fn is_on_kernel() -> bool {
    std::env::var_os("SOFTBINDER_DEVICE").is_some()
}

pub struct Bus {
    pub connection: Connection,
    pub probe: SpIBinder,
    pub daemon: Option<TestProcess>,
    server: TestProcess,
    folder: TempDir,
}

impl Bus {
    pub fn start() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let daemon = (!is_on_kernel()).then(|| spawn(daemon::command(), &folder));
        let connection = connect(&folder).unwrap();
        let (server, probe) = start_server(&connection, &folder);
        Self { connection, probe, daemon, server, folder }
    }

    pub fn connect(&self) -> Connection {
        connect(&self.folder).unwrap()
    }

    pub fn server_pid(&self) -> i32 {
        self.server.id() as i32
    }

    pub fn kill_server(&mut self) {
        self.server.kill();
    }

    /// Starts another server after the first was killed, and returns its probe.
    pub fn restart_server(&mut self) -> SpIBinder {
        let (server, probe) = start_server(&self.connection, &self.folder);
        self.server = server;
        probe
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

/// Gives the server and its probe.
fn start_server(connection: &Connection, folder: &TempDir) -> (TestProcess, SpIBinder) {
    let server = spawn(server::command(), folder);
    // Handle 0 may still lead to the server before, until its death is known.
    let is_ours = |probe: SpIBinder| probe.debug_pid() == Ok(server.id() as i32);
    wait_until("the server answers", || connection.context_object().is_ok_and(is_ours));
    (server, connection.context_object().unwrap())
}

fn spawn(mut program: Command, folder: &TempDir) -> TestProcess {
    program.env("SOFTBINDER_SOCKET", socket(folder)).env("RUST_BACKTRACE", "0");
    let process = TestProcess::spawn(program);
    process.wait_for_line("ready");
    process
}

programs!(daemon, server);

fn daemon() {
    let socket = PathBuf::from(std::env::var_os("SOFTBINDER_SOCKET").unwrap());
    let _daemon = Daemon::start(Config::new(socket)).unwrap();
    println!("ready");
    await_end_of_input();
}

fn server() {
    let (connection, probe) = (Connection::global().unwrap(), Probe::binder());
    // The driver takes a moment to forget a server that was killed.
    wait_until("handle 0 is free", || connection.become_context_manager(&probe).is_ok());
    ProcessState::start_thread_pool().unwrap();
    println!("ready");
    await_end_of_input();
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
        wait_until("the call has ended", || self.caller.is_finished());
        self.caller.join().unwrap()
    }
}
