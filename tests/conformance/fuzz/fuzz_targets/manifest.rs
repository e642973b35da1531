//! Manifests, and the errors that point into them.
#![no_main]

use libfuzzer_sys::fuzz_target;
use softbinder_conformance_fuzz::file_of;
use softbinder_servicemanager::Manifest;

fuzz_target!(|input: &[u8]| {
    if let Err(error) = Manifest::load(file_of(input).path()) {
        assert!(!error.to_string().is_empty());
    }
});
