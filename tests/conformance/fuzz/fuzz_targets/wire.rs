//! Handshakes, mailboxes and packets from clients that keep to no rule, against a running daemon.
#![no_main]

use libfuzzer_sys::fuzz_target;
use softbinder_conformance::clients::script;
use softbinder_conformance_fuzz::DAEMON;

fuzz_target!(|input: &[u8]| script::run(&DAEMON, input).unwrap());
