//! Examines the driver: for `softbinder state`, and once a second while it is in use.

use std::collections::{BTreeSet, HashSet};
use std::time::Duration;

use softbinder_inspect_protocol::snapshot::{Node, Process, Snapshot};

use super::diagnosis::{self, History};
use super::names::Names;
use super::os;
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
        let (mut snapshot, tools) = (driver.snapshot(now, detail), &mut host.tools);
        snapshot.faults = tools.faults.list(driver);
        label_nodes(&mut snapshot, &tools.names, detail);
        let history = History {
            growths: tools.trends.update(&snapshot.processes, now),
            retries: tools.managerless.update(&snapshot.processes),
        };
        (snapshot, history)
    });
    let (mut snapshot, history) = copied.await?;

    // `/proc` takes several files for each thread, so it is read only for what may be shown.
    let suspects = diagnosis::suspects(&snapshot, &history);
    let is_shown = |it: &&mut Process| detail == Detail::Full || suspects.contains(&it.pid);
    snapshot.processes.iter_mut().filter(is_shown).for_each(os::look_up);
    if !suspects.is_empty() {
        snapshot.findings = diagnosis::diagnose(&snapshot, &history);
    }
    let is_ripening = diagnosis::is_ripening(&snapshot, &history);
    Some((snapshot, if is_ripening { Outlook::Ripening } else { Outlook::Settled }))
}

fn label_nodes(snapshot: &mut Snapshot, names: &Names, detail: Detail) {
    if detail == Detail::Traffic {
        let deaths = snapshot.processes.iter().flat_map(|process| &process.unread_deaths);
        let called = snapshot.calls().map(|call| (call.node, call.to_pid));
        let mut missing: BTreeSet<_> = called.chain(deaths.map(|it| (it.node, it.pid))).collect();
        for node in &snapshot.nodes {
            missing.remove(&(node.id, node.pid));
        }
        snapshot.nodes.extend(missing.into_iter().map(|(id, pid)| Node {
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
