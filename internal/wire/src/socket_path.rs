//! Where the daemon listens.

use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::{env, fs, io};

/// The variable that names the daemon's socket.
pub const SOCKET_VARIABLE: &str = "SOFTBINDER_SOCKET";

/// The socket that [`SOCKET_VARIABLE`] names, if it is set and not empty.
pub fn from_environment() -> Option<PathBuf> {
    env::var_os(SOCKET_VARIABLE).filter(|path| !path.is_empty()).map(PathBuf::from)
}

/// The socket named by [`SOCKET_VARIABLE`], else the one under `XDG_RUNTIME_DIR`, else the one in
/// this user's folder under `/tmp`. Fails if someone else could have planted that folder.
pub fn default_socket() -> io::Result<PathBuf> {
    if let Some(path) = from_environment() {
        return Ok(path);
    }
    let uid = rustix::process::geteuid().as_raw();
    let folder = match env::var_os("XDG_RUNTIME_DIR").map(PathBuf::from) {
        Some(runtime) if runtime.is_absolute() => runtime.join("softbinder"),
        // Not `TMPDIR`: two terminals must agree, and it often differs between them.
        _ => PathBuf::from(format!("/tmp/softbinder-{uid}")),
    };
    if let Ok(found) = fs::symlink_metadata(&folder)
        && (!found.is_dir() || found.uid() != uid || found.mode() & 0o022 != 0)
    {
        return Err(io::Error::new(
            io::ErrorKind::PermissionDenied,
            format!(
                "{} is not a folder that only uid {uid} can write; remove it or set {SOCKET_VARIABLE}",
                folder.display()
            ),
        ));
    }
    Ok(folder.join("socket"))
}
