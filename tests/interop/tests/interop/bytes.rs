//! The two compilers and libraries, byte for byte.

use std::process::Command;

use crate::{RSBINDER_PEER, SOFTBINDER_PEER};

fn layouts(peer: &str) -> String {
    let output = Command::new(peer).arg("bytes").output().unwrap();
    assert!(output.status.success(), "{peer}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn enums_unions_nested_types_fixed_arrays_holders_and_versions_have_rsbinders_bytes() {
    let (ours, theirs) = (layouts(SOFTBINDER_PEER), layouts(RSBINDER_PEER));
    assert!(ours.contains("Small::LOWEST: [80, ff, ff, ff]"), "{ours}");
    for (ours, theirs) in ours.lines().zip(theirs.lines()) {
        assert_eq!(ours, theirs);
    }
    assert_eq!(ours.len(), theirs.len());
}
