//! `softbinder explore`.

mod capture;
mod runner;
mod saving;

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use softbinder_abi::android::Version;
use softbinder_explore::{
    Blame, FAULTS, Fault, Finding, Options, Schedule, Story, explore, schedule_text, shell_word,
};

use self::capture::Output;
use self::runner::Runner;
use super::options::{Aidl, parse_duration};
use super::supervised::{RunOptions, report_failure};

#[derive(clap::Args)]
#[command(
    after_help = "Each run gets a private daemon and servicemanager, and no input. The exit \
                        code is 0 if all runs pass, 1 if one fails or hangs, and 125 or more if \
                        the command cannot be run."
)]
pub struct Args {
    /// How often to run the command, unless it fails
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,

    /// The seed of the random choices [default: a new one]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,

    /// Where to save a failing schedule [default: race.toml, or a free name like it]
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,

    /// Also let calls fail, in these ways or else in all
    #[arg(
        long,
        value_name = "KIND,...",
        num_args = 0..=1,
        require_equals = true,
        value_delimiter = ',',
        default_missing_values = FAULTS.map(|(name, _)| name),
        value_parser = PossibleValuesParser::new(FAULTS.map(|(name, _)| name)).try_map(parse_fault),
    )]
    faults: Vec<Fault>,

    /// Hold and fail only the events of this service or interface (may be repeated)
    #[arg(long, value_name = "NAME")]
    service: Vec<String>,

    /// Go on after a finding, and report each distinct one
    #[arg(long)]
    keep_going: bool,

    /// How long the command must be idle before a hold ends; set it above the command's sleeps
    /// [default: 50ms]
    #[arg(long, value_name = "TIME", value_parser = parse_patience)]
    patience: Option<Duration>,

    /// After how long a run counts as hung [default: judged by the first run]
    #[arg(long, value_name = "TIME", value_parser = parse_timeout)]
    timeout: Option<Duration>,

    /// Record the calls of the failing run to this file, for `softbinder trace FILE`
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,

    /// Draw a passing and the failing run side by side, as a page
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,

    #[command(flatten)]
    aidl: Aidl,

    #[command(flatten)]
    options: RunOptions,

    /// The command and its arguments
    #[arg(required = true, trailing_var_arg = true, value_hint = clap::ValueHint::CommandWithArguments)]
    command: Vec<OsString>,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    Ok(search(&args).unwrap_or_else(|error| report_failure(&error, &args.command[0])))
}

fn search(args: &Args) -> anyhow::Result<ExitCode> {
    let mut runner = Runner::new(args)?;
    let android = Version::new(args.options.daemon.config(PathBuf::new())?.android);
    let schema = args.aidl.load()?.for_android(android.unwrap_or_default());
    let files = [&args.save, &args.trace, &args.html];
    files.into_iter().flatten().try_for_each(|path| saving::check_path(path))?;
    let options = &Options {
        runs: args.runs,
        seed: args.seed.unwrap_or_else(|| fastrand::u64(..1_000_000)),
        faults: args.faults.iter().copied().collect(),
        services: args.service.clone(),
        keeps_going: args.keep_going,
        records_traces: args.trace.is_some() || args.html.is_some(),
        patience: args.patience.unwrap_or(Schedule::DEFAULT_PATIENCE),
        timeout: args.timeout,
    };
    let conclusion = explore(options, |trial| runner.run(trial));
    runner.finish();
    let (conclusion, story) = (conclusion?, Story { options, schema: &schema });

    let summary = story.summary(&conclusion);
    anyhow::ensure!(!conclusion.missed_its_services(), "nothing was tried. {}", summary.trim_end());
    // A file that cannot be written must not cost the other findings.
    let findings = conclusion.findings.iter().enumerate();
    let reported = Vec::from_iter(findings.map(|(index, it)| report(args, story, index, it)));
    print(&summary)?;
    reported.into_iter().collect::<io::Result<()>>()?;
    Ok(if conclusion.findings.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Tells and saves the finding at `index`.
fn report(
    args: &Args,
    story: Story<'_>,
    index: usize,
    finding: &Finding<Output>,
) -> io::Result<()> {
    finding.run.evidence.show();
    print(&story.of_finding(finding))?;
    if let Blame::Schedule { schedule, .. } = &finding.blame {
        let text = schedule_text(schedule, story.schema);
        print(&match saving::save_schedule(args.save.as_deref(), index, &text) {
            Ok(path) => format!("replay: {}\n", saving::replay_command(&path, &args.command)),
            Err(error) => format!("The schedule is not saved ({error}). Here it is:\n\n{text}"),
        })?;
    }
    if let (Some(chosen), Some(recorded)) = (&args.trace, &finding.run.trace) {
        let path = saving::save_trace(chosen, index, recorded)?;
        print(&format!("trace: {}\n", shell_word(path)))?;
    }
    if let Some(chosen) = &args.html {
        let path = story.save_page(finding, chosen, index)?;
        print(&format!("page: {}\n", shell_word(path)))?;
    }
    print(if args.keep_going { "\n" } else { "" })
}

/// A reader that has left does not change the exit code.
fn print(report: &str) -> io::Result<()> {
    match io::stdout().write_all(report.as_bytes()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome,
    }
}

fn parse_fault(word: String) -> Result<Fault, &'static str> {
    FAULTS.into_iter().find_map(|(name, fault)| (name == word).then_some(fault)).ok_or("unknown")
}

/// Whole milliseconds, as in a schedule's file.
fn parse_patience(text: &str) -> Result<Duration, &'static str> {
    let patience =
        Duration::from_millis((parse_duration(text)?.as_secs_f64() * 1e3).round() as u64);
    let is_allowed = !patience.is_zero() && patience <= Schedule::MAX_PATIENCE;
    is_allowed.then_some(patience).ok_or("must be from 1ms to 1min")
}

fn parse_timeout(text: &str) -> Result<Duration, &'static str> {
    Some(parse_duration(text)?).filter(|timeout| !timeout.is_zero()).ok_or("must be more than 0")
}
