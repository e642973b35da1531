//! Who a client is, as the OS attests it.

use std::ffi::CString;
use std::fs;

use crate::model::Credentials;

/// What Linux reports for a process that no security module confines.
const UNCONFINED: &std::ffi::CStr = c"unconfined";

pub(super) fn credentials(pid: i32, euid: u32) -> Credentials {
    let label = fs::read_to_string(format!("/proc/{pid}/attr/current")).ok().and_then(|label| {
        CString::new(label.trim_end_matches(['\0', '\n'])).ok().filter(|label| !label.is_empty())
    });
    Credentials { pid, euid, security_context: Some(label.unwrap_or_else(|| UNCONFINED.into())) }
}
