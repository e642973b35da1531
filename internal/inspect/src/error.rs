//! Why a tool gave up.

use std::io;
use std::path::{Path, PathBuf};

use softbinder_client::ConnectError;
use softbinder_inspect_protocol::record::VERSION;

/// The result of a tool's step.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a tool gave up.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The daemon is not there, or said no.
    #[error(transparent)]
    Daemon(#[from] ConnectError),
    /// A call failed.
    #[error(transparent)]
    Call(#[from] softbinder::Status),
    /// A call by name failed.
    #[error("{0}: {1}")]
    Method(String, softbinder::Status),
    /// A file cannot be read or written.
    #[error("{}: {cause}", path.display())]
    File {
        /// Which.
        path: PathBuf,
        /// What the OS said.
        cause: io::Error,
    },
    /// The file is something else.
    #[error("{}: not a softbinder trace", .0.display())]
    NotATrace(PathBuf),
    /// The file comes from a later release.
    #[error("{}: the trace has format version {version}, and this release reads {VERSION}", path.display())]
    TraceVersion {
        /// Which.
        path: PathBuf,
        /// The version that it states.
        version: u32,
    },
    /// The user asked for something that cannot be.
    #[error("{0}")]
    Input(String),
}

impl Error {
    /// Blames an I/O error on the file at `path`.
    pub fn in_file(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::File { path: path.to_owned(), cause }
    }
}
