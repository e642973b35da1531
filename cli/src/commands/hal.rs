//! `softbinder hal`.

use std::ffi::OsString;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, ensure};
use softbinder_hal::{
    BuildFolder, Project, Property, Request, Role, Session, Support, Task, TestOptions,
};
use softbinder_intercept::exit_like;
use softbinder_servicemanager::this_program;
use softbinder_wire::socket_path;

use super::options::parse_duration;
use super::run;
use super::supervised::say;
use crate::private_folder::private_folder;

/// As for `run`: softbinder itself could not do its part.
const CANNOT_RUN: u8 = 125;

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Build the services and tests below each PATH, start the services, and run the tests
    #[command(
        after_help = "The exit code is 0 if a test ran and nothing failed. It is 1 if a test or a \
                      service failed, a module was not built or no test ran, and 125 if nothing \
                      could be tried."
    )]
    Test {
        #[command(flatten)]
        build: BuildOptions,

        /// Write the results to this file as JUnit XML
        #[arg(long, value_name = "FILE")]
        junit: Option<PathBuf>,

        /// How long one test program may take
        #[arg(long, value_name = "TIME", default_value = "10min", value_parser = parse_duration)]
        timeout: Duration,

        /// Show the output of tests and services as it comes
        #[arg(short, long)]
        verbose: bool,

        #[command(flatten)]
        run: RunOptions,

        /// Arguments for GoogleTest, such as --gtest_filter=*Boost*
        #[arg(last = true)]
        gtest_args: Vec<OsString>,
    },
    /// Build, start the services, and run a command with the built programs on its PATH
    Run {
        #[command(flatten)]
        build: BuildOptions,

        #[command(flatten)]
        run: RunOptions,

        /// The command and its arguments
        #[arg(last = true, required = true)]
        command: Vec<OsString>,
    },
    /// Only build, and list the programs
    Build(BuildOptions),
    /// Write the targets for `softbinder_add_hal`
    #[command(hide = true)]
    Cmake {
        #[arg(long)]
        support: PathBuf,
        #[arg(long)]
        output: PathBuf,
        #[arg(long)]
        module: Vec<String>,
        #[command(flatten)]
        lookup: Lookup,
        paths: Vec<PathBuf>,
    },
    /// The process that `hal test` and `hal run` supervise
    #[command(hide = true)]
    Session { folder: PathBuf },
}

#[derive(clap::Args)]
struct Lookup {
    /// Look for modules here too, besides the current folder (may be repeated)
    #[arg(long, value_name = "DIR")]
    tree: Vec<PathBuf>,

    /// Leave out this program (may be repeated)
    #[arg(long, value_name = "MODULE")]
    skip: Vec<String>,
}

#[derive(clap::Args)]
struct BuildOptions {
    /// Folders with Android.bp files in or below them
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,

    /// Where to build [default: a folder in ~/.cache/softbinder/hal]
    #[arg(long, value_name = "DIR")]
    build_dir: Option<PathBuf>,

    #[command(flatten)]
    lookup: Lookup,

    /// How many compilers may run at once [default: by the number of CPUs]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    jobs: Option<u16>,
}

#[derive(clap::Args)]
#[group(id = "hal-run-options")]
struct RunOptions {
    /// Set a system property (may be repeated)
    #[arg(long, value_name = "KEY=VALUE")]
    prop: Vec<Property>,

    #[command(flatten)]
    options: run::Options,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    Ok(act(args.action).unwrap_or_else(|error| {
        say(format_args!("{error:#}"));
        ExitCode::from(CANNOT_RUN)
    }))
}

fn act(action: Action) -> anyhow::Result<ExitCode> {
    match action {
        Action::Test { build, junit, timeout, verbose, run, gtest_args } => {
            let is_ours = |it: &OsString| it.as_encoded_bytes().starts_with(b"--gtest_output");
            ensure!(!gtest_args.iter().any(is_ours), "use --junit FILE in place of --gtest_output");
            // The results of an earlier run must not pass for those of one that fails to start.
            junit.iter().filter(|file| file.is_file()).for_each(|file| _ = fs::remove_file(file));
            let (project, bin) =
                build.build(Request { skips_tools: true, ..Request::default() })?;
            let options =
                TestOptions { arguments: gtest_args, timeout, is_verbose: verbose, junit };
            run.supervise(&project, bin, Task::Test(options))
        }
        Action::Run { build, run, command } => {
            let (project, bin) = build.build(Request::default())?;
            if project.problems.iter().any(|problem| !problem.spares_services) {
                say("a service may be missing; --skip MODULE runs the command without it");
                return Ok(ExitCode::FAILURE);
            }
            run.supervise(&project, bin, Task::Command(command))
        }
        Action::Build(build) => {
            let (project, bin) = build.build(Request::default())?;
            list(&project, &bin);
            Ok(if project.problems.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
        }
        Action::Cmake { support, output, module, lookup, paths } => {
            let request = Request {
                paths,
                trees: lookup.tree,
                skipped: lookup.skip,
                modules: module,
                ..Request::default()
            };
            let project = Project::read(&request, &support)?;
            tell_of(&project);
            fs::write(&output, project.to_cmake())
                .with_context(|| format!("cannot write {}", output.display()))?;
            Ok(ExitCode::SUCCESS)
        }
        Action::Session { folder } => Session::load(&folder)?.run(),
    }
}

impl BuildOptions {
    /// Returns the project as it was built, and the folder of its programs.
    fn build(self, rest: Request) -> anyhow::Result<(Project, PathBuf)> {
        let support = Support::find()?;
        let folder = BuildFolder::open(self.build_dir.as_deref())?;
        let (trees, skipped, kept) = (self.lookup.tree, self.lookup.skip, folder.earlier_modules());
        let request = Request { paths: self.paths, trees, skipped, kept, ..rest };
        let mut project = Project::read(&request, &support.hal_folder())?;
        let outcome = folder.build(&mut project, &support, self.jobs);
        tell_of(&project);
        outcome.map(|()| (project, folder.bin()))
    }
}

impl RunOptions {
    fn supervise(
        mut self,
        project: &Project,
        bin: PathBuf,
        task: Task,
    ) -> anyhow::Result<ExitCode> {
        let folder = private_folder("softbinder-hal-")?;
        let mut session = Session::new(project, bin, folder.path(), &self.prop, task)?;
        if socket_path::from_environment().is_none() {
            let daemon = &mut self.options.run.daemon;
            daemon.declare(session.fragments().iter().cloned());
            daemon.report_failures_to(session.failure_report());
            session.offer_manifest(|path| daemon.set_manifest(path).is_ok())?;
        }
        session.save()?;
        let mut command = this_program();
        command.args(["hal", "session"]).arg(folder.path());
        let status = run::supervise(&self.options, command)?;
        drop(folder);
        Ok(exit_like(status))
    }
}

fn tell_of(project: &Project) {
    project.notes.iter().for_each(say);
    project.problems.iter().for_each(say);
}

fn list(project: &Project, bin: &Path) {
    for program in &project.programs {
        let role = match program.role {
            Role::Service(_) => "service",
            Role::Gtest | Role::PlainTest => "test",
            Role::Tool => "tool",
        };
        _ = writeln!(io::stdout(), "{role:7}   {}", bin.join(project.file_name(program)).display());
    }
}
