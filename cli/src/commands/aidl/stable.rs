//! What `softbinder aidl` does for a stable API, instead of generating code.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use softbinder_aidl::stable::{Freeze, Snapshot};
use softbinder_aidl::{ApiCheck, Builder};
use softbinder_text::count;

use super::{say, unless_closed};

#[derive(clap::Args)]
#[group(id = "task", multiple = false, conflicts_with_all = ["check", "language"])]
pub struct Args {
    /// Write nothing: fail if a program built for OLD could break against NEW (files or folders)
    #[arg(long, num_args = 2, value_names = ["OLD", "NEW"], action = clap::ArgAction::Set)]
    #[arg(conflicts_with_all = ["paths", "output"])]
    check_api: Vec<PathBuf>,

    /// Make the inputs the next version in aidl_api/NAME, if they are compatible with the one
    /// before. -o names that folder where it cannot be found
    #[arg(long)]
    freeze: bool,

    /// Google's spelling of --check-api. With `equal`, NEW may add nothing
    #[arg(long, value_enum, value_name = "LEVEL", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "compatible", conflicts_with = "output", hide = true)]
    checkapi: Option<Level>,

    /// Google's flag: copy the inputs to the paths of their packages
    #[arg(long, requires = "output", hide = true)]
    dumpapi: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Level {
    Compatible,
    Equal,
}

impl Args {
    /// Whether the task succeeded, if one was asked for.
    pub fn run(&self, all: &super::Args) -> anyhow::Result<Option<bool>> {
        let is_done = match (&self.check_api[..], self.checkapi, &all.paths[..]) {
            ([old, new], _, _) | (_, Some(Level::Compatible), [old, new]) => check(all, old, new)?,
            (_, Some(Level::Equal), [old, new]) => check(all, old, new)? && check(all, new, old)?,
            (_, Some(_), _) => bail!("--checkapi takes two folders: the old one, and the new one"),
            _ if self.freeze || self.dumpapi => {
                let builder = all.paths.iter().fold(all.builder(), Builder::source);
                let (compilation, snapshot) = builder.snapshot();
                all.print(compilation.diagnostics())?;
                let snapshot = snapshot.context("the files have errors; nothing was written")??;
                match all.output.as_deref().filter(|_| self.dumpapi) {
                    Some(folder) => snapshot.write(folder).map(|()| true)?,
                    None => freeze(all, &builder, &snapshot)?,
                }
            }
            _ => return Ok(None),
        };
        Ok(Some(is_done))
    }
}

fn check(all: &super::Args, old: &Path, new: &Path) -> io::Result<bool> {
    let check = all.builder().source(new).check_api(old);
    print(all, &check)?;
    let errors = check.diagnostics().iter().filter(|diagnostic| diagnostic.is_error()).count();
    say(&match check.types_compared().map(|types| count(types, "type")) {
        None => "nothing was compared, since the files have errors".to_owned(),
        Some(types) if errors == 0 => format!("{types} compared: compatible"),
        Some(types) => format!("{types} compared: not compatible, {}", count(errors, "error")),
    })?;
    Ok(check.is_compatible())
}

fn freeze(all: &super::Args, builder: &Builder, snapshot: &Snapshot) -> anyhow::Result<bool> {
    let (outcome, check) = builder.freeze(snapshot, all.output.as_deref())?;
    check.iter().try_for_each(|check| print(all, check))?;
    say(&match &outcome {
        Freeze::Written { folder, hash } => {
            format!("froze {} with the hash {hash}", folder.display())
        }
        Freeze::Unchanged(old) => {
            format!("nothing was frozen: the API is that of {}", old.display())
        }
        Freeze::Refused(old) => {
            format!("nothing was frozen: it fails the check against {}", old.display())
        }
    })?;
    Ok(!matches!(outcome, Freeze::Refused(_)))
}

fn print(all: &super::Args, check: &ApiCheck) -> io::Result<()> {
    all.print(check.diagnostics())?;
    if check.hand_written().is_empty() {
        return Ok(());
    }
    let names = check.hand_written().join(", ");
    let note = "note: the bytes of these hand-written parcelables could not be compared";
    unless_closed(writeln!(io::stderr(), "{note}: {names}"))
}
