//! Findings about a process as a whole.

use std::collections::BTreeMap;

use softbinder_abi::kernel::Context;
use softbinder_inspect_protocol::snapshot::{Call, Finding, FindingKind, Frame, Process};
use softbinder_text::{Callee, Elapsed, Plain, count};

use super::super::growth::Growth;
use super::super::managerless::Retries;
use super::{PATIENCE, Scene, commonest, finding, is_late};

/// One finding for each stopped process that has a late call. Its stop is named afterwards.
pub fn stopped_callees(scene: &Scene<'_>) -> impl Iterator<Item = Finding> {
    let mut oldest = BTreeMap::<i32, &Call>::new();
    let calls = scene.snapshot.calls().filter(|it| scene.stopped.contains_key(&it.to_pid));
    for call in calls.filter(|call| is_late(call)) {
        let known = oldest.entry(call.to_pid).or_insert(call);
        *known = if call.age > known.age { call } else { known };
    }
    oldest.into_iter().map(|(pid, call)| {
        let message = format!(
            "{} from {} has waited {} for {}",
            scene.names.call(call, None),
            scene.names.thread(call.from),
            Elapsed(call.age),
            scene.names.process(pid),
        );
        finding(FindingKind::StoppedCallee, pid, message, vec![*call])
    })
}

pub fn starved_pool(process: &Process, scene: &Scene<'_>) -> Option<Finding> {
    // A oneway call enters this queue only when its turn comes, however old it is by then.
    let has_just_come = |call: &Call| {
        let turn = scene.names.find_node(call.node).and_then(|node| node.current_oneway);
        turn.is_some_and(|turn| turn.id == call.id && !is_late(&turn))
    };
    let first = process.todo.first.first().filter(|it| is_late(it) && !has_just_come(it))?;
    let message = format!(
        "{} has {} waiting for a thread, the first ({} from {}) for {}; {}",
        scene.names.process(process.pid),
        count(process.todo.depth, "call"),
        scene.names.call(first, None),
        scene.names.process(first.from.pid),
        Elapsed(first.age),
        why_no_thread_reads(process, scene),
    );
    let calls = process.calls().copied().collect();
    Some(finding(FindingKind::StarvedPool, process.pid, message, calls))
}

pub fn unread_deaths(process: &Process, scene: &Scene<'_>) -> Option<Finding> {
    let oldest = process.unread_deaths.iter().find(|death| death.age >= PATIENCE)?;
    let pools = process.threads.iter().any(|thread| thread.in_pool);
    let cause = match process.frozen {
        true => "it is frozen".to_owned(),
        false if pools => why_no_thread_reads(process, scene),
        false => "it has no thread pool, so none of its death recipients can run".to_owned(),
    };
    let others = match process.unread_deaths.len() - 1 {
        0 => String::new(),
        others => format!(", nor {}", count(others, "other notice")),
    };
    let message = format!(
        "{} has not read the death notice of {} in {} for {}{others}; {cause}",
        scene.names.process(process.pid),
        scene.names.node(oldest.node),
        scene.names.process(oldest.pid),
        Elapsed(oldest.age),
    );
    let calls = process.threads.iter().flat_map(|thread| thread.stack.first()).map(Frame::call);
    Some(finding(FindingKind::UnreadDeathNotice, process.pid, message, calls.copied().collect()))
}

fn why_no_thread_reads(process: &Process, scene: &Scene<'_>) -> String {
    let pool: Vec<_> = process.threads.iter().filter(|thread| thread.in_pool).collect();
    let size = match (pool.len(), process.threads_to_spare) {
        (0, _) => return "it has no thread in its pool".to_owned(),
        (threads, 0) => format!("its pool is at its maximum of {}", count(threads, "thread")),
        (threads, _) => format!("its pool has {} and starts no more", count(threads, "thread")),
    };
    let tasks = pool.iter().map(|thread| match thread.stack.first() {
        Some(frame) => format!("busy in {}", scene.names.call(frame.call(), None)),
        None => "outside the driver".to_owned(),
    });
    let (task, threads) = commonest(tasks.map(|task| (task, 1))).unwrap_or_default();
    format!("{size}, with {threads} {task}")
}

pub fn no_manager(retries: &Retries, scene: &Scene<'_>) -> Option<Finding> {
    let &Retries { pid, context, calls, age } = Some(retries).filter(|it| it.age >= PATIENCE)?;
    let remedy = match context {
        Context::Binder => "start `softbinder servicemanager`",
        Context::VndBinder => "pass --vndservicemanager to `softbinder daemon` or `softbinder run`",
        Context::HwBinder => "pass --hwservicemanager to `softbinder daemon` or `softbinder run`",
    };
    let message = format!(
        "{} has called handle 0 of /dev/{context} {calls} times in {}, but that device has no \
         context manager; {remedy}",
        scene.names.process(pid),
        Elapsed(age),
    );
    Some(finding(FindingKind::NoContextManager, pid, message, Vec::new()))
}

pub fn growth(growth: &Growth, scene: &Scene<'_>) -> Option<Finding> {
    let process = growth.is_lasting.then(|| &scene.snapshot.processes[growth.process])?;
    let (holder, held) = (scene.names.process(process.pid), process.references_held);
    let mut message = format!("{holder} holds {held} references, up from {}", growth.from);
    let kinds = process.references.iter().filter_map(|reference| {
        let node = scene.names.find_node(reference.node)?;
        let kind = (node.pid, node.process.is_some(), node.interface.as_deref());
        Some((kind, reference.strong.max(reference.weak)))
    });
    if let Some(((pid, is_alive, interface), references)) = commonest(kinds) {
        let interface = interface.map(|name| format!("{} ", Plain(Callee::short_name(name))));
        let (interface, owner) = (interface.unwrap_or_default(), scene.names.process(pid));
        let fate = if is_alive { "" } else { ", which has died" };
        message += &format!("; {references} are to {interface}objects of {owner}{fate}");
    }
    Some(finding(FindingKind::GrowingReferences, process.pid, message, Vec::new()))
}
