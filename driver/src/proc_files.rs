//! Reading what `/proc` says: its `Name: value` files, and its names for memfds.

use std::str::FromStr;

use rustix::fs::{Mode, OFlags, open};
use rustix::io::Errno;

/// The words after `name:` in the file at `path`.
pub fn words(path: &str, name: &str) -> Option<String> {
    // A process's name is in there too, and may be any bytes.
    let text = std::fs::read(path).ok()?;
    let text = String::from_utf8_lossy(&text);
    let rest = text.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':'))?;
    Some(rest.trim().to_owned())
}

/// One of those words, parsed.
pub fn field<T: FromStr>(path: &str, name: &str, column: usize) -> Option<T> {
    words(path, name)?.split_whitespace().nth(column)?.parse().ok()
}

/// The name of the memfd that a descriptor's link or a mapping shows as `path`, if it is one.
pub fn memfd_name(path: &str) -> Option<&str> {
    Some(path.strip_prefix("/memfd:")?.trim_end_matches(" (deleted)"))
}

/// Fails if a lack of descriptors or memory is why one of these functions has found nothing.
pub fn check_readable() -> Result<(), Errno> {
    match open("/proc/self/status", OFlags::CLOEXEC, Mode::empty()) {
        Err(shortage @ (Errno::MFILE | Errno::NFILE | Errno::NOMEM)) => Err(shortage),
        _ => Ok(()),
    }
}
