//! Requests of the inspection protocol, against a running daemon.
#![no_main]

use libfuzzer_sys::fuzz_target;
use softbinder_conformance::clients::frames;
use softbinder_conformance_fuzz::DAEMON;

fuzz_target!(|input: &[u8]| frames::inspect(&DAEMON, input).unwrap());
