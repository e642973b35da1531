//! Says what looks wrong in a snapshot.

mod chain;
mod deadlock;
mod long_call;
mod oneway;
mod process;

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::time::Duration;

use softbinder_inspect_protocol::snapshot::{Call, Finding, FindingKind, Process, Snapshot, Stop};
use softbinder_text::Directory;

use self::chain::Place;
use self::long_call::LONG_CALL;
use super::growth::Growth;
use super::managerless::Retries;

/// How long anything may wait in a queue before that is a finding.
const PATIENCE: Duration = Duration::from_secs(2);

/// What only a look at the past reveals.
pub struct History {
    pub growths: Vec<Growth>,
    pub retries: Vec<Retries>,
}

/// A snapshot, indexed.
struct Scene<'a> {
    snapshot: &'a Snapshot,
    names: Directory<'a>,
    /// By [`Process::id`].
    processes: HashMap<u64, &'a Process>,
    /// By the id of the call.
    served: HashMap<u64, Place<'a>>,
    /// By pid.
    stopped: HashMap<i32, Stop>,
}

/// The findings, gravest first.
pub fn diagnose(snapshot: &Snapshot, history: &History) -> Vec<Finding> {
    let processes = || snapshot.processes.iter();
    let scene = &Scene {
        snapshot,
        names: Directory::new(snapshot),
        processes: processes().map(|process| (process.id, process)).collect(),
        served: processes().flat_map(Place::all).map(|it| (it.call().id, it)).collect(),
        stopped: processes().filter_map(|it| Some((it.pid, it.stopped?))).collect(),
    };
    let circles = deadlock::circles(snapshot);
    let deadlocked: BTreeSet<_> = circles.iter().flatten().map(|call| call.to_process).collect();
    let may_starve = |process: &&Process| {
        !process.frozen && process.stopped.is_none() && !deadlocked.contains(&Some(process.id))
    };
    let queues: Vec<_> =
        snapshot.nodes.iter().filter_map(|it| oneway::explain(it, scene)).collect();
    let in_queues = queues.iter().flat_map(|finding| &finding.calls);
    let explained = circles.iter().flatten().copied().chain(in_queues).map(|it| it.id).collect();

    let mut findings: Vec<_> = circles.iter().map(|it| deadlock::explain(it, scene)).collect();
    findings.extend(process::stopped_callees(scene));
    findings
        .extend(processes().filter(may_starve).filter_map(|it| process::starved_pool(it, scene)));
    findings.extend(queues);
    findings.extend(long_call::find(scene, &explained));
    findings.extend(processes().filter_map(|it| process::unread_deaths(it, scene)));
    findings.extend(history.retries.iter().filter_map(|it| process::no_manager(it, scene)));
    findings.extend(history.growths.iter().filter_map(|it| process::growth(it, scene)));
    findings.iter_mut().for_each(|finding| name_the_stopped(finding, scene));
    findings
}

/// The pids that a finding may name. None at all means that there is no finding.
pub fn suspects(snapshot: &Snapshot, history: &History) -> HashSet<i32> {
    let growing = history.growths.iter().map(|growth| snapshot.processes[growth.process].pid);
    let bereaved = snapshot.processes.iter().filter(|process| !process.unread_deaths.is_empty());
    let mut pids: HashSet<_> = history.retries.iter().map(|retries| retries.pid).collect();
    pids.extend(growing.chain(bereaved.map(|process| process.pid)));
    if !pids.is_empty() || snapshot.calls().any(|call| call.age >= deadlock::PATIENCE) {
        pids.extend(snapshot.calls().flat_map(|call| [call.from.pid, call.to_pid]));
    }
    pids
}

/// Whether a finding may arise just by the passing of time.
pub fn is_ripening(snapshot: &Snapshot, history: &History) -> bool {
    let mut deaths = snapshot.processes.iter().flat_map(|process| &process.unread_deaths);
    snapshot.calls().any(|call| call.held || call.standstill < LONG_CALL)
        || deaths.any(|death| death.age < PATIENCE)
        || history.growths.iter().any(|growth| !growth.is_lasting)
        || history.retries.iter().any(|retries| retries.age < PATIENCE)
}

/// Whether `call` has not moved for too long, other than on purpose.
fn is_late(call: &Call) -> bool {
    call.standstill >= PATIENCE && !call.held
}

/// A finding about one process.
fn finding(kind: FindingKind, pid: i32, message: String, calls: Vec<Call>) -> Finding {
    Finding { kind, pids: vec![pid], node: None, message, calls }
}

fn name_the_stopped(finding: &mut Finding, scene: &Scene<'_>) {
    let parties = finding.calls.iter().flat_map(|call| [call.from.pid, call.to_pid]);
    for pid in parties.chain(finding.pids.iter().copied()).collect::<BTreeSet<_>>() {
        let how = match scene.stopped.get(&pid) {
            Some(Stop::Signal) => format!("by a signal, and `kill -CONT {pid}` resumes it"),
            Some(Stop::Debugger) => "by a debugger".to_owned(),
            None => continue,
        };
        finding.message += &format!("; {} is stopped {how}", scene.names.process(pid));
    }
}

/// The item with the most weight in all, and that weight.
fn commonest<T: Ord>(items: impl Iterator<Item = (T, u64)>) -> Option<(T, u64)> {
    let mut totals = BTreeMap::<T, u64>::new();
    items.for_each(|(item, weight)| *totals.entry(item).or_default() += weight);
    totals.into_iter().max_by_key(|(_, total)| *total)
}
