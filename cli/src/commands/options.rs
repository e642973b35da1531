//! What the commands that look into a running daemon have in common.

use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::process::ExitCode;

use softbinder_abi::wire::socket_path::default_socket;
use softbinder_inspect::Schema;

#[derive(clap::Args)]
pub struct Socket {
    /// The daemon's socket [default: as for `softbinder daemon`]
    #[arg(long, global = true, value_name = "PATH")]
    socket: Option<PathBuf>,
}

impl Socket {
    pub fn path(&self) -> io::Result<PathBuf> {
        self.socket.clone().map_or_else(default_socket, Ok)
    }
}

#[derive(clap::Args)]
pub struct Aidl {
    /// An .aidl file, or a folder of them (may be repeated)
    #[arg(long, value_name = "PATH")]
    aidl: Vec<PathBuf>,
}

impl Aidl {
    /// Loads the files, and reports on stderr those that do not compile.
    pub fn load(&self) -> anyhow::Result<Schema> {
        const SHOWN: usize = 3;
        let schema = Schema::load(&self.aidl)?;
        let complaints = schema.complaints();
        complaints.iter().take(SHOWN).for_each(|complaint| eprintln!("{complaint}\n"));
        if !complaints.is_empty() {
            let errors = softbinder_abi::inspect::count(complaints.len(), "error");
            eprintln!("softbinder: going on despite {errors} in the AIDL files");
        }
        Ok(schema)
    }
}

/// Takes a reader that has had enough, as `head` does, for success.
pub fn unless_pipe_closed(outcome: anyhow::Result<ExitCode>) -> anyhow::Result<ExitCode> {
    match outcome.as_ref().map_err(anyhow::Error::downcast_ref::<io::Error>) {
        Err(Some(error)) if error.kind() == ErrorKind::BrokenPipe => Ok(ExitCode::SUCCESS),
        _ => outcome,
    }
}
