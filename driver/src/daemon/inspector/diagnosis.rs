//! Says what looks wrong in a snapshot.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use softbinder_abi::inspect::record::ThreadId;
use softbinder_abi::inspect::snapshot::{Call, Finding, FindingKind, Node, Process, Snapshot};
use softbinder_abi::inspect::{Callee, Directory, Elapsed, Plain, count};

use super::deadlock::circles;
use super::growth::Growth;

/// How long a call may wait in a queue before that is a finding.
pub const PATIENCE: Duration = Duration::from_secs(2);

/// The findings, gravest first.
pub fn diagnose(snapshot: &Snapshot, growths: &[Growth]) -> Vec<Finding> {
    let circles = circles(snapshot);
    let deadlocked: BTreeSet<_> =
        circles.iter().flatten().filter_map(|call| call.to_process).collect();
    let is_late = |call: &&Call| call.age >= PATIENCE && !call.held;
    let starved = snapshot.processes.iter().filter_map(|process| {
        let has_other_cause = process.frozen || deadlocked.contains(&process.id);
        Some((process, process.todo.first.first().filter(is_late).filter(|_| !has_other_cause)?))
    });
    let stuck =
        snapshot.nodes.iter().filter(|it| it.async_todo.first.first().filter(is_late).is_some());
    let growing = growths.iter().filter(|growth| growth.is_lasting);

    // Most examinations find nothing, and need no names.
    let directory = std::cell::LazyCell::new(|| Directory::new(snapshot));
    let frozen: BTreeSet<_> =
        snapshot.processes.iter().filter(|it| it.frozen).map(|it| Some(it.id)).collect();
    let mut findings: Vec<_> = circles.iter().map(|circle| deadlock(circle, &directory)).collect();
    findings.extend(starved.map(|(process, call)| starved_pool(process, call, &directory)));
    findings
        .extend(stuck.map(|node| stuck_queue(node, frozen.contains(&node.process), &directory)));
    findings.extend(growing.map(|it| growth(&snapshot.processes[it.process], it.from, &directory)));
    findings
}

fn deadlock(circle: &[&Call], directory: &Directory<'_>) -> Finding {
    let steps = circle.iter().map(|call| {
        let obstacle = match call.to_tid {
            Some(tid) => {
                format!("served by {}", directory.thread(ThreadId { pid: call.to_pid, tid }))
            }
            None => format!("queued for the blocked pool of {}", directory.process(call.to_pid)),
        };
        let (caller, called) = (directory.thread(call.from), directory.call(call, None));
        format!("{caller} waits for {called}, {obstacle}")
    });
    let pids: BTreeSet<_> = circle.iter().map(|call| call.from.pid).collect();
    let message = steps.collect::<Vec<_>>().join("; ");
    let (pids, calls) = (pids.into_iter().collect(), circle.iter().map(|&&call| call).collect());
    Finding { kind: FindingKind::Deadlock, pids, node: None, message, calls }
}

fn starved_pool(process: &Process, oldest: &Call, directory: &Directory<'_>) -> Finding {
    let pool: Vec<_> = process.threads.iter().filter(|thread| thread.in_pool).collect();
    let served = pool.iter().filter_map(|thread| thread.stack.first());
    let mut cause = match (pool.len(), process.threads_to_spare) {
        (0, _) => "it has no thread in its pool".to_owned(),
        (threads, 0) => format!("its pool is at its maximum of {}", count(threads, "thread")),
        (threads, _) => format!("its pool has {} and starts no more", count(threads, "thread")),
    };
    if let Some((call, threads)) = commonest(served.map(|it| (directory.call(it.call(), None), 1)))
    {
        cause += &format!(", with {threads} busy in {call}");
    }
    let message = format!(
        "{} has {} waiting for a thread, the first ({} from {}) for {}; {cause}",
        directory.process(process.pid),
        count(process.todo.depth, "call"),
        directory.call(oldest, None),
        directory.process(oldest.from.pid),
        Elapsed(oldest.age),
    );
    let calls = process.calls().copied().collect();
    Finding { kind: FindingKind::StarvedPool, pids: vec![process.pid], node: None, message, calls }
}

fn stuck_queue(node: &Node, is_frozen: bool, directory: &Directory<'_>) -> Finding {
    let cause = match node.current_oneway {
        _ if is_frozen => "the process is frozen".to_owned(),
        Some(call @ Call { to_tid: Some(tid), .. }) => format!(
            "{} has not finished {}, sent {} ago",
            directory.thread(ThreadId { pid: node.pid, tid }),
            directory.call(&call, None),
            Elapsed(call.age),
        ),
        _ => "no thread has taken the call ahead of them".to_owned(),
    };
    let message = format!(
        "{} in {} has {} waiting, the first for {}; {cause}",
        directory.node(node.id),
        directory.process(node.pid),
        count(node.async_todo.depth, "oneway call"),
        Elapsed(node.async_todo.age().unwrap_or_default()),
    );
    let (pids, calls) = (vec![node.pid], Vec::from_iter(node.current_oneway));
    Finding { kind: FindingKind::StuckOnewayQueue, pids, node: Some(node.id), message, calls }
}

fn growth(process: &Process, from: u64, directory: &Directory<'_>) -> Finding {
    let (holder, held) = (directory.process(process.pid), process.references_held);
    let mut message = format!("{holder} holds {held} references, up from {from}");
    let kinds = process.references.iter().filter_map(|reference| {
        let node = directory.find_node(reference.node)?;
        let kind = (node.pid, node.process.is_some(), node.interface.as_deref());
        Some((kind, reference.strong.max(reference.weak)))
    });
    if let Some(((pid, is_alive, interface), references)) = commonest(kinds) {
        let interface = interface.map(|name| format!("{} ", Plain(Callee::short_name(name))));
        let (interface, owner) = (interface.unwrap_or_default(), directory.process(pid));
        let fate = if is_alive { "" } else { ", which has died" };
        message += &format!("; {references} are to {interface}objects of {owner}{fate}");
    }
    let (pids, calls) = (vec![process.pid], Vec::new());
    Finding { kind: FindingKind::GrowingReferences, pids, node: None, message, calls }
}

/// The item with the most weight in all, and that weight.
fn commonest<T: Ord>(items: impl Iterator<Item = (T, u64)>) -> Option<(T, u64)> {
    let mut totals = BTreeMap::<T, u64>::new();
    items.for_each(|(item, weight)| *totals.entry(item).or_default() += weight);
    totals.into_iter().max_by_key(|(_, total)| *total)
}
