//! The small call on D-Bus: zbus at both ends of a private `dbus-daemon`.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, bail, ensure};
use softbinder_benches::load::{Load, SMALL};
use softbinder_benches::{obey, roles};
use zbus::blocking::connection::Builder;

const NAME: &str = "org.example.Bench";
const OBJECT: &str = "/bench";
const CONFIGURATION: &str = r#"<busconfig>
  <listen>unix:tmpdir=/tmp</listen>
  <policy context="default">
    <allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
  </policy>
</busconfig>"#;

struct Bench;

// Without a task for each call, which is zbus's faster way.
#[zbus::interface(name = "org.example.Bench", spawn = false)]
impl Bench {
    fn echo(&self, data: Vec<u8>) -> Vec<u8> {
        data
    }
}

pub fn is_installed() -> bool {
    Command::new("dbus-daemon").arg("--version").output().is_ok()
}

fn address(socket: &Path) -> String {
    format!("unix:path={}", socket.display())
}

/// Keeps a `dbus-daemon` for as long as the conductor keeps this party.
pub fn run_daemon(socket: &Path) -> Result<()> {
    let configuration = socket.with_extension("conf");
    std::fs::write(&configuration, CONFIGURATION)?;
    let mut daemon = Command::new("dbus-daemon")
        .args(["--nofork", "--print-address", "--address", &address(socket), "--config-file"])
        .arg(configuration)
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .spawn()?;
    // It prints its address once it listens.
    BufReader::new(daemon.stdout.as_mut().context("no stdout")?).read_line(&mut String::new())?;
    let outcome = obey(&[daemon.id()], |_, _| bail!("dbus-daemon takes no orders"));
    daemon.kill()?;
    daemon.wait()?;
    outcome
}

pub fn serve(socket: &Path) -> Result<()> {
    let builder = Builder::address(address(socket).as_str())?;
    let _connection = builder.name(NAME)?.serve_at(OBJECT, Bench)?.build()?;
    roles::stand_by()
}

pub fn call(socket: &Path) -> Result<()> {
    let connection = Builder::address(address(socket).as_str())?.build()?;
    let step = || {
        let reply = connection.call_method(Some(NAME), OBJECT, Some(NAME), "Echo", &&SMALL[..])?;
        ensure!(reply.body().deserialize::<&[u8]>()? == SMALL);
        Ok(())
    };
    Load::new(1, step).obey(&[])
}
