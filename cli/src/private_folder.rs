//! The temporary folder of a private daemon.

use std::env;
use std::fs::Permissions;
use std::os::unix::fs::PermissionsExt;

use anyhow::Context;
use tempfile::TempDir;

/// Makes a folder in which no other user can replace a socket or a manifest, whatever the umask.
pub fn private_folder(prefix: &str) -> anyhow::Result<TempDir> {
    tempfile::Builder::new()
        .prefix(prefix)
        .permissions(Permissions::from_mode(0o700))
        .tempdir()
        .with_context(|| format!("cannot make a folder for the socket in {:?}", env::temp_dir()))
}
