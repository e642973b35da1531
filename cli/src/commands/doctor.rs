//! `softbinder doctor`.

use std::io::{self, Write};
use std::process::ExitCode;

use softbinder_intercept::nodes::{self, Devices, Way};
use softbinder_intercept::requirements::{self, Finding};

use super::options::unless_pipe_closed;
use super::supervised::PATHS_RISK;

#[derive(clap::Args)]
#[command(
    after_help = "It changes nothing. The exit status is 1 if `run` cannot serve devices here."
)]
pub struct Args {}

pub fn run(_args: Args) -> anyhow::Result<ExitCode> {
    unless_pipe_closed(examine(&mut io::stdout()).map_err(Into::into))
}

fn examine(out: &mut impl Write) -> io::Result<ExitCode> {
    // First, while this process has a single thread.
    let ways = Way::ALL.map(|way| (way, way.check()));
    let findings = requirements::survey();
    let taken = ways.iter().find(|(_, checked)| checked.is_ok()).map_or(Way::Paths, |way| way.0);
    let works = findings.iter().all(|found| !found.is_required || found.problem.is_none());

    if !works {
        writeln!(out, "`softbinder run` cannot serve devices here.")?;
    } else if Devices::are_inherited() {
        writeln!(out, "This is inside a `softbinder run`, and another one would use its devices.")?;
        return Ok(ExitCode::SUCCESS);
    } else {
        writeln!(out, "`softbinder run` works here, by the way `{taken}`.")?;
    }
    writeln!(out, "\nWays to provide the devices, as `--devices` names them:")?;
    for (way, checked) in ways {
        match checked {
            Ok(()) => {
                row(out, way.name(), if way == taken { "taken" } else { "works" }, &describe(way))
            }
            Err(obstacle) => row(out, way.name(), "no", &obstacle.to_string()),
        }?;
    }
    writeln!(out, "\nWhat the supervisor uses:")?;
    for Finding { subject, is_required, problem } in findings {
        match problem {
            None => row(out, subject, "ok", ""),
            Some(problem) => {
                row(out, subject, if is_required { "MISSING" } else { "limited" }, &problem)
            }
        }?;
    }
    Ok(if works { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn row(out: &mut impl Write, subject: &str, state: &str, remark: &str) -> io::Result<()> {
    writeln!(out, "{}", format!("  {subject:<17} {state:<8} {remark}").trim_end())
}

fn describe(way: Way) -> String {
    match way {
        Way::Existing => describe_existing(&nodes::missing()),
        Way::Namespace => {
            let mut remark = String::from("the command gets a /dev of its own");
            if !rustix::process::geteuid().is_root() {
                remark += " in a user namespace, where other users' files belong to `nobody` and \
                           `sudo` fails";
            }
            if nodes::renames_terminals() {
                remark += "; `tty` names a new terminal /dev/.outer/pts/N";
            }
            remark
        }
        Way::Temporary => "/dev has inert nodes until the last `run` ends".into(),
        Way::Paths => PATHS_RISK.into(),
    }
}

fn describe_existing(missing: &[String]) -> String {
    if missing.is_empty() {
        return "/dev has inert nodes".into();
    }
    let outermost = missing.iter().filter(|path| {
        !path.rsplit_once('/').is_some_and(|(folder, _)| missing.iter().any(|it| it == folder))
    });
    let list = outermost.map(String::as_str).collect::<Vec<_>>().join(", ");
    let mut remark = format!("/dev has an inert /dev/binder, but lacks {list}");
    if missing.iter().any(|path| path.contains("/features/")) {
        remark += ". Without /dev/binderfs/features, AOSP's libbinder asks for no extended errors, \
                   spam detection or freeze notices";
    }
    remark + ". `softbinder devices create` adds the rest, as root with CAP_MKNOD"
}
