//! Tools and supervisors whose frames hold any bytes at all.

use std::io::{self, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::time::{Duration, Instant};

use anyhow::{Context as _, Result, ensure};
use softbinder_abi::kernel::Context;
use softbinder_driver::daemon::Daemon;
use softbinder_driver::model::Census;
use softbinder_driver::relay::{CallId, DeviceId, Request};
use softbinder_inspect_protocol::Client;
use softbinder_wire::handshake::{self, Hello};

const PATIENCE: Duration = Duration::from_secs(20);

/// Sends `input` as requests of the inspection protocol. The daemon must then still give its state,
/// and let go of every fault.
pub fn inspect(daemon: &Daemon, input: &[u8]) -> Result<()> {
    converse(daemon, Hello::Inspect, &frames(input))?;
    let mut tool = Client::connect(daemon.socket())?;
    tool.state()?;
    tool.lift(None)?;
    ensure!(tool.faults()?.is_empty(), "a fault cannot be lifted");
    Ok(())
}

/// Sends `input` as the requests of a supervisor whose `child` has opened and mapped two devices.
/// The daemon must hold nothing afterwards.
pub fn relay(daemon: &Daemon, child: i32, input: &[u8]) -> Result<()> {
    let mut bytes = Vec::new();
    for device in [DeviceId(0), DeviceId(1)] {
        let open = Request::Open { call: CallId(0), device, context: Context::Binder, pid: child };
        bytes.extend(handshake::encode_frame(&open));
        bytes.extend(handshake::encode_frame(&Request::Map { device, address: 4096, size: 4096 }));
    }
    converse(daemon, Hello::Intercept, &[bytes, frames(input)].concat())?;
    let start = Instant::now();
    while daemon.census() != Census::default() {
        ensure!(start.elapsed() < PATIENCE, "the daemon keeps {:?}", daemon.census());
    }
    Ok(())
}

/// Cuts `input` into frames, each as long as the byte before it says.
fn frames(mut input: &[u8]) -> Vec<u8> {
    let mut frames = Vec::new();
    while let [len, rest @ ..] = input {
        let body;
        (body, input) = rest.split_at(rest.len().min(usize::from(*len)));
        frames.extend((body.len() as u32).to_le_bytes());
        frames.extend(body);
    }
    frames
}

/// Sends `bytes` after the handshake, and reads until the daemon hangs up.
fn converse(daemon: &Daemon, hello: Hello, bytes: &[u8]) -> Result<()> {
    let mut stream: &UnixStream = &handshake::dial(daemon.socket())?;
    handshake::greet(stream, hello)?;
    stream.set_read_timeout(Some(PATIENCE))?;
    // The daemon may hang up at the first frame that it cannot read.
    let _ = stream.write_all(bytes).and_then(|()| stream.shutdown(Shutdown::Write));
    match io::copy(&mut stream, &mut io::sink()) {
        Err(error) if error.kind() == io::ErrorKind::ConnectionReset => Ok(()),
        result => result.map(drop).context("the daemon does not hang up"),
    }
}
