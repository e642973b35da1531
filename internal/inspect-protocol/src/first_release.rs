//! A snapshot as the first release's `softbinder state` reads it.
//!
//! Bincode encodes a struct as the tuple of its fields, and an enum as its variant's number and
//! then its fields. The tuples here are that release's types, and must never change.

use serde::Serialize;

use super::Response;
use super::snapshot::{Call, Finding, FindingKind, Frame, Node, Process, Queue, Snapshot, Thread};
use softbinder_wire::handshake::encode_frame;

/// The frame that answers [`Request::FirstReleaseState`](super::Request::FirstReleaseState).
pub fn encode_state(snapshot: &Snapshot) -> Vec<u8> {
    encode_frame(&(
        Response::FirstReleaseState,
        Vec::from_iter(snapshot.findings.iter().filter_map(finding)),
        &snapshot.faults,
        Vec::from_iter(snapshot.processes.iter().map(process)),
        Vec::from_iter(snapshot.nodes.iter().map(node)),
    ))
}

/// That release knows four kinds. It gets each finding under the kind that it had then, if any.
fn finding(it: &Finding) -> Option<impl Serialize> {
    use FindingKind::*;
    let kind: u32 = match it.kind {
        Deadlock => 0,
        StarvedPool | StoppedCallee => 1,
        StuckOnewayQueue | OnewayBacklog | UnfreedOnewayBuffer => 2,
        GrowingReferences => 3,
        LongCall | UnreadDeathNotice | NoContextManager => return None,
    };
    Some((kind, &it.pids, it.node, &it.message, Vec::from_iter(it.calls.iter().map(call))))
}

fn process(it: &Process) -> impl Serialize {
    (
        (it.id, it.pid, &it.name, it.context, it.is_context_manager, it.frozen),
        (it.threads_to_spare, Vec::from_iter(it.threads.iter().map(thread))),
        (queue(&it.todo), queue(&it.delayed), &it.area, it.references_held, &it.references),
    )
}

fn thread(it: &Thread) -> impl Serialize {
    let frames = it.stack.iter().map(|frame| match frame {
        Frame::Awaiting(awaited) => (0u32, call(awaited)),
        Frame::Serving(served) => (1, call(served)),
    });
    (it.tid, &it.name, it.in_pool, it.idle || it.polling, it.has_work, Vec::from_iter(frames))
}

fn node(it: &Node) -> impl Serialize {
    let current = it.current_oneway.as_ref().map(call);
    (it.id, it.pid, it.process, &it.services, &it.interface, current, queue(&it.async_todo))
}

fn queue(it: &Queue) -> impl Serialize {
    (it.depth, Vec::from_iter(it.first.iter().map(call)))
}

fn call(it: &Call) -> impl Serialize {
    let Call { id, from, to_pid, to_process, to_tid, node, code, oneway, held, age, .. } = *it;
    (id, from, to_pid, to_process, to_tid, node, code, oneway, held, age)
}
