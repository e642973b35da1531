//! `softbinder explore` for the body of a test.

use std::any::Any;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{env, io, thread};

use softbinder_abi::android::Version;
use softbinder_explore::{
    Blame, FAULTS, Failure, Fault, Finding, Options, Run, Schedule, ScheduleFile, Story, Trial,
    Watch, explore, schedule_text, shell_word,
};
use softbinder_inspect::Schema;

use crate::{TestBinder, TestBinderBuilder, or_fail};

/// Names a schedule that [`Explorer::run`] replays instead of searching.
const SCHEDULE_VARIABLE: &str = "SOFTBINDER_SCHEDULE";

/// A way in which an [`Explorer`] lets calls fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FaultKind {
    /// As if the target had died.
    Dead,
    /// As if the target were frozen, which fails only two-way calls.
    Frozen,
    /// As if the call did not fit the target's receive area.
    TooLarge,
}

/// Runs a test's body again and again, while the driver makes one thread or a few late. It finds
/// the orders of events that Binder allows and the body does not survive.
///
/// ```
/// use softbinder_test::Explorer;
///
/// Explorer::new().runs(5).run(|binder| {
///     let client = binder.connect();
///     assert_eq!(client.list_services().unwrap(), ["manager"]);
/// });
/// ```
///
/// Each run has a new [`TestBinder`] and a thread of its own. It fails if the body panics or hangs.
#[derive(Clone, Debug)]
#[must_use = "an explorer does nothing until it is run"]
pub struct Explorer {
    options: Options,
    binder: TestBinderBuilder,
    aidl: Vec<PathBuf>,
    page: Option<PathBuf>,
}

impl Default for Explorer {
    fn default() -> Self {
        Self::new()
    }
}

impl Explorer {
    /// Makes 50 runs with the seed 1, and no faults.
    pub fn new() -> Self {
        let options = Options::new(50, 1);
        Self { options, binder: TestBinder::builder(), aidl: Vec::new(), page: None }
    }

    /// How often to run the body, unless it fails. The first run holds nothing back.
    ///
    /// # Panics
    ///
    /// If `runs` is 0.
    #[track_caller]
    pub fn runs(mut self, runs: u32) -> Self {
        assert!(runs > 0, "an explorer needs at least one run");
        self.options.runs = runs;
        self
    }

    /// The seed of the random choices.
    pub fn seed(mut self, seed: u64) -> Self {
        self.options.seed = seed;
        self
    }

    /// Also lets calls fail as dead, frozen or too large.
    pub fn faults(mut self) -> Self {
        self.options.faults.extend(FAULTS.map(|(_, fault)| fault));
        self
    }

    /// Also lets calls fail in this way. Call it once for each.
    pub fn fault(mut self, kind: FaultKind) -> Self {
        self.options.faults.insert(match kind {
            FaultKind::Dead => Fault::Dead,
            FaultKind::Frozen => Fault::Frozen,
            FaultKind::TooLarge => Fault::TooLarge,
        });
        self
    }

    /// Holds and fails only the events of this service or interface, and of others named so. An
    /// interface needs no package.
    pub fn service(mut self, name: impl Into<String>) -> Self {
        self.options.services.push(name.into());
        self
    }

    /// Goes on after a finding, and reports each distinct one.
    pub fn keep_going(mut self) -> Self {
        self.options.keeps_going = true;
        self
    }

    /// Draws a passing and the failing run side by side, as a page in this file. Further findings
    /// get numbered files beside it.
    pub fn html(mut self, path: impl Into<PathBuf>) -> Self {
        self.options.records_traces = true;
        Self { page: Some(path.into()), ..self }
    }

    /// How long the body must be idle before a hold ends: 50 ms by default. Set it above the
    /// body's sleeps.
    ///
    /// # Panics
    ///
    /// Unless it is from 1 ms to a minute.
    #[track_caller]
    pub fn patience(mut self, patience: Duration) -> Self {
        let allowed = Duration::from_millis(1)..=Schedule::MAX_PATIENCE;
        assert!(allowed.contains(&patience), "patience must be from 1 ms to a minute");
        self.options.patience = patience;
        self
    }

    /// After how long a run counts as hung. By default, that is judged by the first run.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.options.timeout = Some(timeout);
        self
    }

    /// Adds an `.aidl` file or a folder of them, so that a finding names methods and not codes.
    pub fn aidl(mut self, path: impl Into<PathBuf>) -> Self {
        self.aidl.push(path.into());
        self
    }

    /// The options of each run's [`TestBinder`].
    pub fn binder(self, binder: TestBinderBuilder) -> Self {
        Self { binder, ..self }
    }

    /// Searches for an order that fails `body`. If `SOFTBINDER_SCHEDULE` names a file, it
    /// [`replay`](Self::replay)s that instead.
    ///
    /// # Panics
    ///
    /// If a run fails. The message tells the fewest changes that fail, and how to replay them.
    /// Also if no event is about any [`service`](Self::service), as nothing is then tried.
    #[track_caller]
    pub fn run(self, body: impl Fn(&TestBinder) + Send + Sync + 'static) {
        if let Some(schedule) = env::var_os(SCHEDULE_VARIABLE).filter(|path| !path.is_empty()) {
            return self.replay(schedule, body);
        }
        let (schema, body) = (self.schema(), Arc::new(body));
        let conclusion = explore(&self.options, |trial| self.run_once(trial, &body));
        let conclusion = or_fail(conclusion, "run the test's body");
        let story = Story { options: &self.options, schema: &schema };
        let summary = story.summary(&conclusion);
        if conclusion.findings.is_empty() && !conclusion.missed_its_services() {
            return eprint!("{summary}");
        }
        let findings = conclusion.findings.iter().enumerate();
        let mut parts = Vec::from_iter(findings.map(|(index, it)| self.report(story, index, it)));
        parts.extend(Some(summary).filter(|text| !text.is_empty()));
        panic!("{}", parts.join("\n"))
    }

    /// Runs `body` once under the schedule in the file at `path`, as a regression test.
    ///
    /// # Panics
    ///
    /// If the run fails, or if a rule of the schedule never applies, since the test would then
    /// check nothing.
    #[track_caller]
    pub fn replay(
        self,
        path: impl AsRef<Path>,
        body: impl Fn(&TestBinder) + Send + Sync + 'static,
    ) {
        let (path, schema) = (path.as_ref(), self.schema());
        let file = or_fail(ScheduleFile::load(path), "replay");
        let trial = Trial::replay(file.schedule.clone(), self.options.timeout);
        let run = or_fail(self.run_once(&trial, &Arc::new(body)), "run the test's body");
        let unapplied = file.unapplied(&run.journal).join("\n");
        if let Some(failure) = &run.failure {
            let story = Story { options: &self.options, schema: &schema }.of_failure(failure);
            panic!("the replay of {} failed.\n{story}{unapplied}", path.display());
        }
        assert!(unapplied.is_empty(), "{unapplied}");
    }

    /// Tells and saves the finding at `index`.
    fn report(&self, story: Story<'_>, index: usize, finding: &Finding<()>) -> String {
        let mut report = story.of_finding(finding);
        if let Some(chosen) = &self.page {
            report += &match story.save_page(finding, chosen, index) {
                Ok(path) => format!("page: {}\n", shell_word(path)),
                Err(error) => format!("The page cannot be saved: {error}\n"),
            };
        }
        if let Blame::Schedule { schedule, .. } = &finding.blame {
            report += &how_to_replay(&schedule_text(schedule, story.schema));
        }
        report
    }

    #[track_caller]
    fn schema(&self) -> Schema {
        let schema = or_fail(Schema::load(&self.aidl), "read the AIDL files");
        schema.complaints().iter().for_each(|complaint| eprintln!("{complaint}\n"));
        schema.for_android(self.binder.android.and_then(Version::new).unwrap_or_default())
    }

    fn run_once<Body>(&self, trial: &Trial, body: &Arc<Body>) -> io::Result<Run<()>>
    where
        Body: Fn(&TestBinder) + Send + Sync + 'static,
    {
        let binder = Arc::new(self.binder.clone().start());
        let mut watch = trial.begin(binder.daemon())?;
        // Nothing is sent: the sender is dropped when the body ends.
        let (running, ended) = mpsc::channel::<()>();
        let (body, lent) = (Arc::clone(body), Arc::clone(&binder));
        let thread = thread::Builder::new().name(trial.stage.to_string()).spawn(move || {
            let _running = running;
            lent.daemon().follow_this_thread();
            body(&lent);
        })?;
        while ended.recv_timeout(Watch::INTERVAL) == Err(RecvTimeoutError::Timeout) {
            if let Some(hang) = watch.hang() {
                let run = watch.end(Some(hang), ());
                // A thread cannot be killed. If this does not wake it, it stays, with its binder.
                watch.disconnect_all();
                return run;
            }
        }
        let failure = thread.join().err().map(|panic| Failure::Ended(describe(&*panic)));
        watch.end(failure, ())
    }
}

fn describe(panic: &(dyn Any + Send)) -> String {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    match text.or_else(|| panic.downcast_ref::<&str>().copied()) {
        Some(message) => format!("panicked: {message}"),
        None => "panicked.".to_owned(),
    }
}

/// Shows the schedule as well as saving it, since a file in CI is gone with its machine.
fn how_to_replay(schedule: &str) -> String {
    let test = thread::current().name().filter(|name| *name != "main").map(String::from);
    let filter = test.map(|name| format!(" -- --exact {}", shell_word(name))).unwrap_or_default();
    let replay = match save(schedule) {
        Ok(path) => format!("replay: {SCHEDULE_VARIABLE}={} cargo test{filter}", shell_word(&path)),
        Err(error) => format!("The schedule cannot be saved: {error}"),
    };
    format!(
        "{replay}\nFor a regression test, commit this file and use `Explorer::replay`:\n\n{schedule}"
    )
}

fn save(schedule: &str) -> io::Result<PathBuf> {
    let file = tempfile::Builder::new().prefix("softbinder-race-").suffix(".toml").tempfile()?;
    std::fs::write(&file, schedule)?;
    Ok(file.keep()?.1)
}
