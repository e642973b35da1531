//! Says why a node's oneway calls wait.
//!
//! They wait for the buffer of the call ahead of them to be freed. Either that call does not end,
//! or its reader has moved on without freeing it, or each call ends soon and there are too many.

use softbinder_inspect_protocol::record::ThreadId;
use softbinder_inspect_protocol::snapshot::{Finding, FindingKind, Node};
use softbinder_text::{Elapsed, count};

use super::chain::Chain;
use super::{Scene, finding, is_late};

pub fn explain(node: &Node, scene: &Scene<'_>) -> Option<Finding> {
    let first = node.async_todo.first.first().filter(|call| is_late(call))?;
    let (current, owner) = (node.current_oneway.as_ref()?, scene.processes.get(&node.process?)?);
    if current.held || owner.delayed.first.iter().any(|held| held.id == current.id) {
        return None;
    }
    let called = scene.names.call(current, None);
    let thread = scene.names.thread(ThreadId { pid: node.pid, tid: current.to_tid.unwrap_or(0) });
    let mut calls = vec![*current];

    let (kind, cause) = match (current.served(), scene.served.get(&current.id)) {
        _ if owner.frozen => (FindingKind::StuckOnewayQueue, "the process is frozen".to_owned()),
        _ if !is_late(current) => (
            FindingKind::OnewayBacklog,
            format!(
                "the queue moves, but calls arrive faster than they are served: it last moved \
                 {} ago, and is now at {called} from {}",
                Elapsed(current.standstill),
                scene.names.process(current.from.pid),
            ),
        ),
        (None, _) => {
            (FindingKind::StuckOnewayQueue, "no thread has taken the call ahead of them".to_owned())
        }
        (Some(served), Some(&place)) => {
            let chain = Chain::follow(place, scene);
            calls = chain.calls();
            let (served, rest) = (Elapsed(served), chain.explain(scene));
            let cause = format!("{thread} has not finished {called}, taken {served} ago{rest}");
            (FindingKind::StuckOnewayQueue, cause)
        }
        (Some(served), None) => (
            FindingKind::UnfreedOnewayBuffer,
            format!(
                "{thread} read {called} {} ago and has moved on, but never freed its buffer \
                 with BC_FREE_BUFFER, which lets the next call go",
                Elapsed(served),
            ),
        ),
    };
    let message = format!(
        "{} in {} has {} waiting, the first for {}; {cause}",
        scene.names.node(node.id),
        scene.names.process(node.pid),
        count(node.async_todo.depth, "oneway call"),
        Elapsed(first.age),
    );
    Some(Finding { node: Some(node.id), ..finding(kind, node.pid, message, calls) })
}
