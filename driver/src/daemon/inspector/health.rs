//! Examines the driver: for `softbinder state`, and once a second while it is in use.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::time::Duration;

use softbinder_abi::inspect::record::ThreadId;
use softbinder_abi::inspect::snapshot::{Call, Frame, Node, Process, Snapshot};

use super::diagnosis::{self, diagnose};
use super::names::Names;
use super::os_name;
use crate::daemon::handle::ModelHandle;
use crate::model::{Detail, Host};

const INTERVAL: Duration = Duration::from_secs(1);

/// Whether the findings can change without another ioctl.
#[derive(PartialEq, Eq)]
pub enum Outlook {
    Settled,
    Ripening,
}

/// Logs each finding once, as it arises. An idle daemon is not woken for it.
pub async fn watch_health(model: ModelHandle) {
    let mut logged = HashSet::new();
    let mut next_ioctl = Some(model.activity());
    loop {
        if let Some(next_ioctl) = next_ioctl.take() {
            let Some(()) = next_ioctl.await else { return };
        }
        tokio::time::sleep(INTERVAL).await;
        // Asked for first, so that no ioctl slips in between the look and the wait.
        let activity = model.activity();
        let Some((snapshot, outlook)) = examine(&model, Detail::Traffic).await else { return };
        next_ioctl = (outlook == Outlook::Settled).then_some(activity);

        let before = std::mem::take(&mut logged);
        for finding in snapshot.findings {
            let key = (finding.kind, finding.pids, finding.node);
            if !before.contains(&key) {
                tracing::warn!("{}: {}", finding.kind.title(), finding.message);
            }
            logged.insert(key);
        }
    }
}

/// A snapshot with its names and findings. The model's thread does only the copying.
pub async fn examine(model: &ModelHandle, detail: Detail) -> Option<(Snapshot, Outlook)> {
    let copied = model.run(move |driver, host| {
        let now = host.now();
        let (mut snapshot, inspector) = (driver.snapshot(now, detail), &mut host.inspector);
        snapshot.faults = inspector.faults.list(driver);
        label_nodes(&mut snapshot, &inspector.names, detail);
        let growths = inspector.trends.update(&snapshot.processes, now);
        (snapshot, growths)
    });
    let (mut snapshot, growths) = copied.await?;
    add_oneway_frames(&mut snapshot);

    // Names come from the OS, one file each, so only those that will be shown are fetched.
    let suspects = diagnose(&snapshot, &growths);
    let named: HashSet<i32> = suspects.iter().flat_map(|finding| &finding.pids).copied().collect();
    let is_shown = |process: &&mut Process| {
        detail == Detail::Full
            || !named.is_empty() && (named.contains(&process.pid) || !process.threads.is_empty())
    };
    snapshot.processes.iter_mut().filter(is_shown).for_each(add_os_names);
    if !suspects.is_empty() {
        snapshot.findings = diagnose(&snapshot, &growths);
    }

    let is_young = |call: &Call| call.held || call.age < diagnosis::PATIENCE;
    let queued = snapshot.nodes.iter().flat_map(|node| &node.async_todo.first);
    let is_ripening =
        snapshot.processes.iter().flat_map(Process::calls).chain(queued).any(is_young)
            || growths.iter().any(|growth| !growth.is_lasting);
    Some((snapshot, if is_ripening { Outlook::Ripening } else { Outlook::Settled }))
}

fn label_nodes(snapshot: &mut Snapshot, names: &Names, detail: Detail) {
    if detail == Detail::Traffic {
        let calls = snapshot.processes.iter().flat_map(Process::calls);
        let mut called: BTreeSet<_> = calls.map(|call| (call.node, call.to_pid)).collect();
        for node in &snapshot.nodes {
            called.remove(&(node.id, node.pid));
        }
        snapshot.nodes.extend(called.into_iter().map(|(id, pid)| Node {
            id,
            pid,
            ..Node::default()
        }));
    }
    for node in &mut snapshot.nodes {
        if let Some(label) = names.label(node.id) {
            node.services = label.services().map(String::from).collect();
            node.interface = label.interface().map(String::from);
        }
    }
}

/// A oneway call is on no thread's stack in the driver, but its reader is busy with it.
fn add_oneway_frames(snapshot: &mut Snapshot) {
    let read = snapshot.nodes.iter().filter_map(|node| {
        let call = node.current_oneway?;
        Some(((node.process?, call.to_tid?), call))
    });
    let by_thread: HashMap<_, _> = read.collect();
    for process in &mut snapshot.processes {
        for thread in process.threads.iter_mut().filter(|thread| !thread.idle) {
            if let Some(&call) = by_thread.get(&(process.id, thread.tid)) {
                thread.stack.insert(0, Frame::Serving(call));
            }
        }
    }
}

fn add_os_names(process: &mut Process) {
    let pid = process.pid;
    process.name = os_name(ThreadId { pid, tid: 0 });
    for thread in &mut process.threads {
        thread.name = os_name(ThreadId { pid, tid: thread.tid });
    }
}
