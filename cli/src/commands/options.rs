//! What the commands that look into a running daemon have in common.

use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use softbinder_inspect::Schema;
use softbinder_wire::socket_path::default_socket;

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
    /// Loads the files, and reports on stderr those that do not compile or that disagree.
    pub fn load(&self) -> anyhow::Result<Schema> {
        const SHOWN: usize = 3;
        let schema = Schema::load(&self.aidl)?;
        let ambiguities = schema.ambiguities();
        ambiguities.iter().take(SHOWN).for_each(|warning| eprintln!("{warning}\n"));
        if let more @ 1.. = ambiguities.len().saturating_sub(SHOWN) {
            eprintln!("softbinder: {more} more like these; `softbinder aidl --check` shows all");
        }
        let complaints = schema.complaints();
        complaints.iter().take(SHOWN).for_each(|complaint| eprintln!("{complaint}\n"));
        if !complaints.is_empty() {
            let errors = softbinder_text::count(complaints.len(), "error");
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

/// A number that is not negative, times the factor of the unit after it.
pub fn parse_amount(text: &str, units: &[(&str, f64)]) -> Option<f64> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let (_, factor) = units.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit))?;
    number.trim().parse::<f64>().ok().filter(|number| *number >= 0.0).map(|number| number * factor)
}

pub fn parse_duration(text: &str) -> Result<Duration, &'static str> {
    let seconds = parse_amount(text, &[("us", 1e-6), ("ms", 1e-3), ("s", 1.0), ("min", 60.0)]);
    let duration = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.ok_or("expected a number with us, ms, s or min")
}
