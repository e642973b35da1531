//! What the fuzz targets share.

use std::sync::LazyLock;
use std::time::Duration;

use softbinder_driver::daemon::{Config, Daemon};
use tempfile::NamedTempFile;

/// One daemon for all inputs.
pub static DAEMON: LazyLock<Daemon> = LazyLock::new(|| {
    let mut config = Config::new(
        std::env::temp_dir().join("softbinder-fuzz").join(std::process::id().to_string()),
    );
    // A spin would count as new coverage each time that its length changes.
    config.spin = Duration::ZERO;
    Daemon::start(config).unwrap()
});

/// A file in memory that holds `bytes`.
pub fn file_of(bytes: &[u8]) -> NamedTempFile {
    let file = NamedTempFile::new_in("/dev/shm").unwrap();
    std::fs::write(&file, bytes).unwrap();
    file
}
