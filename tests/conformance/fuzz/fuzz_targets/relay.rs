//! A supervisor's requests, against a running daemon.
#![no_main]

use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;

use libfuzzer_sys::fuzz_target;
use softbinder_conformance::clients::frames;
use softbinder_conformance_fuzz::DAEMON;

/// A supervisor can speak only for its descendants. This one ends with the fuzzer.
static CHILD: LazyLock<Child> =
    LazyLock::new(|| Command::new("cat").stdin(Stdio::piped()).spawn().unwrap());

fuzz_target!(|input: &[u8]| frames::relay(&DAEMON, CHILD.id() as i32, input).unwrap());
