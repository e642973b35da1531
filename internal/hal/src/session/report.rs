//! The results: a row for each instance and program on standard output, and the details on standard
//! error.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::time::Duration;

use super::services::ServiceFailure;
use crate::project::Problem;

#[derive(Debug, PartialEq)]
pub enum Outcome {
    Passed,
    Skipped,
    Failed(String),
    /// What kept tests from running.
    Error(String),
}

pub struct Case {
    pub name: String,
    pub instance: Option<String>,
    pub time: Duration,
    pub outcome: Outcome,
}

/// The cases of one program.
pub struct Suite {
    pub name: String,
    pub cases: Vec<Case>,
}

#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub passed: usize,
    pub failed: usize,
    pub skipped: usize,
    pub errors: usize,
}

impl Counts {
    pub fn of<'a>(cases: impl IntoIterator<Item = &'a Case>) -> Self {
        let mut counts = Self::default();
        for case in cases {
            *match case.outcome {
                Outcome::Passed => &mut counts.passed,
                Outcome::Failed(_) => &mut counts.failed,
                Outcome::Skipped => &mut counts.skipped,
                Outcome::Error(_) => &mut counts.errors,
            } += 1;
        }
        counts
    }

    fn text(self) -> String {
        let parts = [(self.passed, "passed"), (self.failed, "FAILED"), (self.skipped, "skipped")];
        let parts: Vec<_> = parts
            .iter()
            .filter(|it| it.0 > 0)
            .map(|(count, word)| format!("{count} {word}"))
            .collect();
        if parts.is_empty() { "no tests".to_owned() } else { parts.join(", ") }
    }
}

pub struct Report {
    suites: Vec<Suite>,
    has_instances: bool,
    /// Of the columns for the instance and the program.
    widths: (usize, usize),
}

impl Report {
    pub fn new<'a>(instances: &[String], programs: impl Iterator<Item = &'a str>) -> Self {
        let widths = (instances.iter().map(String::len).max(), programs.map(str::len).max());
        Self {
            suites: Vec::new(),
            has_instances: !instances.is_empty(),
            widths: (widths.0.unwrap_or(1), widths.1.unwrap_or(0)),
        }
    }

    /// Prints a program's failures and its rows.
    pub fn add(&mut self, suite: Suite) {
        let mut rows = BTreeMap::<&str, Vec<&Case>>::new();
        for case in &suite.cases {
            rows.entry(case.instance.as_deref().unwrap_or("-")).or_default().push(case);
            if let Outcome::Failed(details) = &case.outcome {
                eprintln!("FAILED {}\n{}", case.name, indented(details));
            }
        }
        if rows.is_empty() {
            rows.insert("-", Vec::new());
        }
        let (first, second) = self.widths;
        for (instance, cases) in rows {
            // A reader that has left does not change the exit code.
            _ = writeln!(
                io::stdout(),
                "{instance:first$}   {:second$}   {}",
                suite.name,
                Counts::of(cases).text()
            );
        }
        self.suites.push(suite);
    }

    /// Adds what went wrong outside the tests, and says why the run fails, if it does.
    pub fn finish(&mut self, problems: &[Problem], failure: Option<ServiceFailure>) {
        let counts = self.counts();
        if self.suites.len() > 1 {
            _ = writeln!(io::stdout(), "in all: {}", counts.text());
        }
        for problem in problems {
            self.add_error(&problem.subject, "build", problem.to_string());
        }
        if !problems.is_empty() {
            let subjects: Vec<_> = problems.iter().map(|it| &*it.subject).collect();
            eprintln!(
                "softbinder: not built: {}; --skip MODULE leaves one out",
                subjects.join(", ")
            );
        }
        if let Some(ServiceFailure { reason, output }) = failure {
            eprintln!("{output}softbinder: {reason}");
            self.add_error("softbinder", "services", format!("{reason}\n{output}"));
        } else if counts.passed + counts.failed == 0 {
            let hint =
                if self.has_instances { "" } else { ", and no service has a VINTF instance" };
            eprintln!("softbinder: no test ran{hint}");
            self.add_error("softbinder", "tests", format!("no test ran{hint}"));
        }
    }

    pub fn suites(&self) -> &[Suite] {
        &self.suites
    }

    pub fn has_failed_test(&self) -> bool {
        self.counts().failed > 0
    }

    pub fn is_success(&self) -> bool {
        matches!(self.counts(), Counts { passed: 1.., failed: 0, errors: 0, .. })
    }

    fn counts(&self) -> Counts {
        Counts::of(self.suites.iter().flat_map(|suite| &suite.cases))
    }

    fn add_error(&mut self, suite: &str, case: &str, text: String) {
        let case = Case {
            name: case.to_owned(),
            instance: None,
            time: Duration::ZERO,
            outcome: Outcome::Error(text),
        };
        self.suites.push(Suite { name: suite.to_owned(), cases: vec![case] });
    }
}

/// The last lines of a program's output under a heading, or nothing if it has none.
pub fn tail(program: &str, log: &Path) -> String {
    const SHOWN: usize = 40;
    let text = end_of_file(log);
    let lines: Vec<_> = text.lines().collect();
    let (earlier, last) = lines.split_at(lines.len().saturating_sub(SHOWN));
    match (earlier, last) {
        (_, []) => String::new(),
        ([], _) => format!("The output of {program}:\n{}\n", indented(&text)),
        _ => format!(
            "The last output of {program} (--verbose shows all):\n{}\n",
            indented(&last.join("\n"))
        ),
    }
}

/// At most the last 64 KiB, since a program may print without end.
pub fn end_of_file(path: &Path) -> String {
    const KEPT: u64 = 64 << 10;
    let mut bytes = Vec::new();
    _ = File::open(path).and_then(|mut file| {
        file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(KEPT)))?;
        file.take(KEPT).read_to_end(&mut bytes)
    });
    String::from_utf8_lossy(&bytes).into_owned()
}

fn indented(text: &str) -> String {
    text.lines().map(|line| format!("    {line}")).collect::<Vec<_>>().join("\n")
}
