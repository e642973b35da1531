//! Saves a finding, and says how to replay it.

use std::env;
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::ensure;
use clap::Args;
use softbinder_explore::{create_numbered, create_output, shell_word};
use softbinder_wire::socket_path::{self, SOCKET_VARIABLE};

use crate::commands::supervised::RunOptions;

/// For a file without payloads, and for one with.
const PUBLIC: u32 = 0o666;
const PRIVATE: u32 = 0o600;

/// Finds a mistyped path before the search, and not after it.
pub fn check_path(path: &Path) -> anyhow::Result<()> {
    let folder = Path::new(".").join(path.parent().unwrap_or(path));
    ensure!(!path.is_dir(), "cannot write {}: it is a folder", shell_word(path));
    ensure!(folder.is_dir(), "cannot write {}: its folder does not exist", shell_word(path));
    Ok(())
}

/// Writes the schedule of the finding at `index` to the `chosen` file, or else to a new one.
pub fn save_schedule(chosen: Option<&Path>, index: usize, text: &str) -> io::Result<PathBuf> {
    let (path, mut file) = match chosen {
        Some(path) => create_output(path, index, PUBLIC)?,
        None => create_numbered("race.toml".as_ref(), PUBLIC)?,
    };
    file.write_all(text.as_bytes()).map(|()| path)
}

pub fn save_trace(chosen: &Path, index: usize, recorded: &Path) -> io::Result<PathBuf> {
    let (path, mut file) = create_output(chosen, index, PRIVATE)?;
    io::copy(&mut File::open(recorded)?, &mut file).map(|_| path)
}

/// The line for a shell that runs `command` under `schedule`, with this process's options for `run`.
pub fn replay_command(schedule: &Path, command: &[OsString]) -> String {
    let mut own: Vec<_> = env::args_os().collect();
    own.truncate(own.len().saturating_sub(command.len()));

    let mut words = Vec::new();
    if socket_path::from_environment().is_some() {
        words.extend(["env", "-u", SOCKET_VARIABLE].map(OsString::from));
    }
    words.extend(["softbinder", "run"].map(OsString::from));
    words.extend(options_for_run(own));
    words.extend(["--schedule".into(), schedule.into(), "--".into()]);
    Vec::from_iter(words.iter().chain(command).map(shell_word)).join(" ")
}

/// Those of `words` that are among the [`RunOptions`], with their values.
fn options_for_run(words: Vec<OsString>) -> Vec<OsString> {
    let run = RunOptions::augment_args(clap::Command::new("run"));
    let (mut words, mut kept) = (words.into_iter(), Vec::new());
    while let Some(word) = words.next() {
        let text = word.to_string_lossy();
        let name = text.split('=').next().and_then(|flag| flag.strip_prefix("--"));
        if let Some(option) = run.get_arguments().find(|it| name.is_some() && it.get_long() == name)
        {
            let takes_next = option.get_action().takes_values() && !option.is_require_equals_set();
            let has_next = takes_next && !text.contains('=');
            kept.push(word);
            kept.extend(words.by_ref().take(has_next.into()));
        }
    }
    kept
}
