//! `hal test`: the test programs, one after another.

use std::fs;
use std::os::fd::AsFd;
use std::path::Path;
use std::process::{ExitCode, ExitStatus};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use super::report::{Case, Outcome, Report, Suite, tail};
use super::services::{Process, SETTLING, ServiceFailure, Services, any_has_ended, ending};
use super::{Session, TestOptions, TestProgram, gtest, junit};
use crate::progress::Progress;

/// How a test program's run ended.
enum End {
    Exited(ExitStatus),
    TimedOut,
    ServiceFailed(ServiceFailure),
}

pub fn run(
    session: &Session,
    mut services: Services<'_>,
    options: &TestOptions,
) -> Result<ExitCode> {
    let mut report = Report::new(&session.instances, session.tests.iter().map(|test| &*test.name));
    let mut failure = services.await_instances()?;
    for (index, test) in session.tests.iter().enumerate() {
        if failure.is_some() {
            break;
        }
        let run =
            Run { session, options, test, stem: &session.folder.join(format!("test-{index}")) };
        let suite;
        (suite, failure) = run.to_its_end(&mut services)?;
        report.add(suite);
    }
    if failure.is_none() {
        failure = services.watch(None, SETTLING)?;
    }
    if failure.is_none() && report.has_failed_test() {
        eprint!("{}", services.output());
    }
    drop(services);

    report.finish(&session.problems, failure);
    if let Some(path) = &options.junit {
        junit::write(path, report.suites())
            .with_context(|| format!("cannot write {}", path.display()))?;
    }
    Ok(if report.is_success() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// One run of one program.
struct Run<'a> {
    session: &'a Session,
    options: &'a TestOptions,
    test: &'a TestProgram,
    /// The path of its files, without an extension.
    stem: &'a Path,
}

impl Run<'_> {
    fn to_its_end(&self, services: &mut Services<'_>) -> Result<(Suite, Option<ServiceFailure>)> {
        let Self { session, options, test, stem } = *self;
        let (log, results) = (stem.with_extension("log"), stem.with_extension("json"));
        let mut command = session.command(&test.file)?;
        // There it finds its `data`, and cannot litter the source tree.
        command.current_dir(&session.bin);
        if test.is_gtest {
            command
                .args(&options.arguments)
                .arg(format!("--gtest_output=json:{}", results.display()));
        }
        let start = Instant::now();
        let process = Process::spawn(&mut command, session.keeps_output().then_some(&log));
        let end = self.wait(
            process.with_context(|| format!("cannot run {}", test.name))?,
            services,
            &log,
        )?;

        let cases =
            fs::read(&results).ok().and_then(|json| gtest::cases(&json, &session.instances).ok());
        let has_failure =
            cases.iter().flatten().any(|case| matches!(case.outcome, Outcome::Failed(_)));
        let (fault, failure) = match end {
            End::ServiceFailed(failure) => (
                cases.is_none().then(|| "was stopped, since a service failed".into()),
                Some(failure),
            ),
            End::TimedOut => {
                (Some(format!("did not end in {:?}; --timeout allows more", options.timeout)), None)
            }
            End::Exited(status) if status.code() == Some(1) && has_failure => (None, None),
            End::Exited(status) if !status.success() => (Some(ending(status)), None),
            End::Exited(_) if test.is_gtest && cases.is_none() => {
                (Some("exited without results".into()), None)
            }
            End::Exited(_) => (None, None),
        };
        let mut cases = cases.unwrap_or_default();
        let whole = |name, outcome| Case { name, instance: None, time: start.elapsed(), outcome };
        match fault {
            Some(fault) => {
                let name = gtest::unfinished_case(&log).unwrap_or_else(|| test.name.clone());
                cases.push(whole(
                    name,
                    Outcome::Failed(format!("The program {fault}.\n{}", tail(&test.name, &log))),
                ));
            }
            None if !test.is_gtest => cases.push(whole(test.name.clone(), Outcome::Passed)),
            None => {}
        }
        Ok((Suite { name: test.name.clone(), cases }, failure))
    }

    fn wait(&self, mut process: Process, services: &mut Services<'_>, log: &Path) -> Result<End> {
        let (start, progress) = (Instant::now(), Progress::new());
        loop {
            if self.session.keeps_output() {
                progress.status(&format!(
                    "Running {}",
                    gtest::unfinished_case(log).as_ref().unwrap_or(&self.test.name)
                ));
            }
            let Some(left) = self.options.timeout.checked_sub(start.elapsed()) else {
                return Ok(End::TimedOut);
            };
            if let Some(failure) = services.watch(Some(process.end.as_fd()), left)? {
                return Ok(End::ServiceFailed(failure));
            }
            if any_has_ended([process.end.as_fd()], Duration::ZERO) {
                return Ok(End::Exited(process.child.finish()?));
            }
        }
    }
}
