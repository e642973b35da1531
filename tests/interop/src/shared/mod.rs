//! A test program that is the same on both libraries. `crate::library` hides their differences.
//!
//! - `PROGRAM serve` registers a server, which lasts until its stdin ends.
//! - `PROGRAM CHECK SERVER...` starts the command `SERVER... serve`, and runs one check against it.
//!   `all` stands for each check that both libraries have.
//! - `PROGRAM bytes` prints how it lays out values.

mod bytes;
mod calls;
mod listener;
mod samples;
mod server;
mod types;

use std::process::{Command, Stdio};
use std::time::Duration;
use std::{env, io};

use softbinder_test::wait_until;

use crate::library::aidl::IPeer::{IPeer, NAME};
use crate::library::{self, Strong};
pub use listener::Listener;

/// A check by its name. It panics if it fails.
pub type Check = (&'static str, fn(&Strong<dyn IPeer>));

pub const PATIENCE: Duration = Duration::from_secs(30);

pub fn main(own_checks: &[Check]) {
    let arguments: Vec<_> = env::args().skip(1).collect();
    let (name, server) = arguments.split_first().expect("an argument");
    let shared_checks = types::CHECKS.iter().chain(calls::CHECKS);
    match name.as_str() {
        "bytes" => bytes::print(),
        "serve" => serve(),
        "all" => shared_checks.for_each(|check| run(check, server)),
        _ => {
            let check = shared_checks.chain(own_checks).find(|check| check.0 == name);
            run(check.expect("a known check"), server);
        }
    }
}

fn serve() {
    library::start();
    library::add_service(NAME, library::new_peer(server::Peer::default()).as_binder());
    io::copy(&mut io::stdin(), &mut io::sink()).unwrap();
}

fn run((name, check): &Check, server: &[String]) {
    let mut command = Command::new(&server[0]);
    let mut server = command.args(&server[1..]).arg("serve").stdin(Stdio::piped()).spawn().unwrap();
    library::start();
    check(&library::wait_for_peer(NAME));
    server.wait().unwrap();
    // So that the next check on the same bus finds its own server. A lookup would not do: rsbinder
    // takes a name whose object is dead for one that is gone.
    wait_until("the server's name is gone", || !library::list_services().contains(&NAME.into()));
    println!("{name} passed");
}
