//! One run of the built programs.
//!
//! `softbinder hal` prepares a [`Session`] in a private folder and saves it there. It then starts
//! itself again under the supervisor of `run`, and that process starts the services and the tests.

mod command;
mod gtest;
mod junit;
mod launch;
mod property;
mod report;
mod services;
mod testing;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::time::Duration;
use std::{env, fs};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use crate::project::{Problem, Project, Role};
use launch::Launch;
pub use property::Property;
use services::Services;

/// What runs beside the services.
#[derive(Serialize, Deserialize)]
pub enum Task {
    /// The project's tests.
    Test(TestOptions),
    /// A command and its arguments.
    Command(Vec<OsString>),
}

/// How tests are run.
#[derive(Serialize, Deserialize)]
pub struct TestOptions {
    /// For each program that uses GoogleTest.
    pub arguments: Vec<OsString>,
    /// How long one program may take.
    pub timeout: Duration,
    /// Whether the output of tests and services is shown as it comes, and not only for a failure.
    pub is_verbose: bool,
    /// Where to write JUnit XML.
    pub junit: Option<PathBuf>,
}

#[derive(Serialize, Deserialize)]
struct TestProgram {
    name: String,
    file: PathBuf,
    is_gtest: bool,
}

/// All that a run needs to know.
#[derive(Serialize, Deserialize)]
pub struct Session {
    folder: PathBuf,
    bin: PathBuf,
    task: Task,
    launches: Vec<Launch>,
    fragments: Vec<PathBuf>,
    /// The instances that the fragments declare.
    instances: Vec<String>,
    tests: Vec<TestProgram>,
    problems: Vec<Problem>,
    /// Whether the servicemanager starts the lazy services. If not, they start with the others.
    has_manifest: bool,
}

impl Session {
    const FILE: &str = "session.json";

    /// Prepares a run of what was built in `bin`. `folder` is empty, and private to the run.
    pub fn new(
        project: &Project,
        bin: PathBuf,
        folder: &Path,
        properties: &[Property],
        task: Task,
    ) -> Result<Self> {
        let mut this = Self {
            folder: folder.to_owned(),
            bin,
            task,
            launches: Vec::new(),
            fragments: Vec::new(),
            instances: Vec::new(),
            tests: Vec::new(),
            problems: project.problems.clone(),
            has_manifest: false,
        };
        property::store(&this.properties(), properties).context("cannot store the properties")?;
        for program in &project.programs {
            let (name, file) = (&program.name, this.bin.join(project.file_name(program)));
            match &program.role {
                Role::Service(service) => {
                    this.fragments.extend_from_slice(&service.fragments);
                    this.instances.extend_from_slice(&service.instances);
                    for process in &service.processes {
                        let log = this
                            .keeps_output()
                            .then(|| folder.join(format!("service-{}.log", this.launches.len())));
                        let launch = Launch::new(name, file.clone(), process, properties, log);
                        this.launches.push(launch.with_context(|| format!("cannot start {name}"))?);
                    }
                }
                Role::Gtest | Role::PlainTest => {
                    let is_gtest = matches!(program.role, Role::Gtest);
                    this.tests.push(TestProgram { name: name.clone(), file, is_gtest });
                }
                Role::Tool => {}
            }
        }
        this.fragments.sort();
        this.fragments.dedup();
        Ok(this)
    }

    /// The VINTF files of the services.
    pub fn fragments(&self) -> &[PathBuf] {
        &self.fragments
    }

    /// The file in which the servicemanager is to report failures.
    pub fn failure_report(&self) -> PathBuf {
        self.folder.join("failures")
    }

    /// Writes a manifest of the lazy services, if there are any. `adopt` tells whether the
    /// servicemanager gets it.
    pub fn offer_manifest(&mut self, adopt: impl FnOnce(PathBuf) -> bool) -> Result<()> {
        if let Some(text) = launch::manifest(&self.launches, &self.environment()?) {
            let path = self.folder.join("lazy.toml");
            fs::write(&path, text).context("cannot write the manifest of the lazy services")?;
            self.has_manifest = adopt(path);
        }
        Ok(())
    }

    /// Stores the session in its folder.
    pub fn save(&self) -> Result<()> {
        fs::write(self.folder.join(Self::FILE), serde_json::to_vec(self)?)
            .context("cannot store the run's plan")
    }

    /// Reads what [`save`](Self::save) stored in `folder`.
    pub fn load(folder: &Path) -> Result<Self> {
        Ok(serde_json::from_slice(
            &fs::read(folder.join(Self::FILE)).context("cannot read the run's plan")?,
        )?)
    }

    /// Starts the services on the environment's daemon, carries out the task, and ends them.
    pub fn run(&self) -> Result<ExitCode> {
        let services = Services::start(self)?;
        match &self.task {
            Task::Test(options) => testing::run(self, services, options),
            Task::Command(words) => command::run(self, services, words),
        }
    }

    fn keeps_output(&self) -> bool {
        matches!(self.task, Task::Test(TestOptions { is_verbose: false, .. }))
    }

    fn properties(&self) -> PathBuf {
        self.folder.join("properties")
    }

    /// What every process of the run gets.
    fn environment(&self) -> Result<[(&'static str, OsString); 2]> {
        let inherited = env::var_os("PATH").unwrap_or_default();
        let path =
            env::join_paths([self.bin.clone()].into_iter().chain(env::split_paths(&inherited)));
        let path = path.with_context(|| format!("{} cannot be put on PATH", self.bin.display()))?;
        Ok([("PATH", path), ("SOFTBINDER_PROPERTIES", self.properties().into())])
    }

    fn command(&self, program: impl AsRef<std::ffi::OsStr>) -> Result<Command> {
        let mut command = Command::new(program);
        command.envs(self.environment()?);
        Ok(command)
    }
}
