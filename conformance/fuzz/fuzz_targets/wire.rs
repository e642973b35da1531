//! Handshakes, mailboxes and packets from clients that keep to no rule, against a running daemon.
#![no_main]

use std::sync::LazyLock;
use std::time::Duration;

use libfuzzer_sys::fuzz_target;
use softbinder_conformance::clients::script;
use softbinder_driver::daemon::{Config, Daemon};

static DAEMON: LazyLock<Daemon> = LazyLock::new(|| {
    let mut config = Config::new(
        std::env::temp_dir().join("softbinder-fuzz").join(std::process::id().to_string()),
    );
    // A spin would count as new coverage each time that its length changes.
    config.spin = Duration::ZERO;
    Daemon::start(config).unwrap()
});

fuzz_target!(|input: &[u8]| script::run(&DAEMON, input).unwrap());
