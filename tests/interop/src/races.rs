//! What the programs with planted races have in common.
//!
//! `PROGRAM RACE racy` relies on an order that Binder does not promise, and `PROGRAM RACE fixed` is
//! its corrected twin. Each starts `PROGRAM serve` as its server.

use std::io::{self, BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use std::{env, thread};

/// The name of the server's `IStore`.
pub const STORE: &str = "store";

/// Which of two twins runs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Twin {
    /// The one with the race.
    Racy,
    /// The one without.
    Fixed,
}

/// A client by its name. It gets its running server, and panics if it loses its race.
pub type Race = (&'static str, fn(Twin, &mut Child));

/// Runs what the arguments name. `add_services` registers the server's objects.
pub fn main(add_services: fn(), races: &[Race]) {
    let arguments: Vec<_> = env::args().skip(1).collect();
    let (name, twin) = match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["serve"] => {
            add_services();
            println!("ready");
            return drop(io::copy(&mut io::stdin(), &mut io::sink()));
        }
        [name, "racy"] => (name, Twin::Racy),
        [name, "fixed"] => (name, Twin::Fixed),
        _ => panic!("expected `serve`, `RACE racy` or `RACE fixed`"),
    };
    let (_, client) = races.iter().find(|race| race.0 == name).expect("a known race");

    let mut command = Command::new(env::current_exe().unwrap());
    let mut server =
        command.arg("serve").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    BufReader::new(server.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
    client(twin, &mut server);
    server.wait().unwrap();
}

/// The sleep that hides a race: 20 ms, or `PAUSE_MS` for tests that must pass on a busy machine.
pub fn pause() {
    let millis = env::var("PAUSE_MS").map_or(20, |millis| millis.parse().unwrap());
    thread::sleep(Duration::from_millis(millis));
}
