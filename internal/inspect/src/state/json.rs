//! The output of `softbinder state --json`. This is a released format: only add to it.

use std::time::Duration;

use serde_json::{Value, json};
use softbinder_inspect_protocol::snapshot::{
    Activity, Call, Death, Finding, Frame, Node, Process, Queue, Reference, Share, Thread,
};
use softbinder_inspect_protocol::{CallEffect, Fault, Injected, Victim};

use super::Report;
use crate::json::to_line;

impl Report<'_> {
    /// The whole report, on one line.
    pub fn to_json(&self) -> String {
        // Item by item: a tree of 100,000 nodes would take far more memory than its text.
        fn list<T>(items: &[T], convert: impl Fn(&T) -> Value) -> String {
            items.iter().map(|item| to_line(&convert(item))).collect::<Vec<_>>().join(",")
        }
        format!(
            r#"{{"version":1,"findings":[{}],"faults":[{}],"processes":[{}],"nodes":[{}]}}"#,
            list(&self.snapshot.findings, |finding| self.finding_json(finding)),
            list(&self.snapshot.faults, fault),
            list(&self.snapshot.processes, |process| self.process_json(process)),
            list(&self.snapshot.nodes, |node| self.node_json(node)),
        )
    }

    fn finding_json(&self, finding: &Finding) -> Value {
        let Finding { kind, pids, node, .. } = finding;
        json!({"kind": kind, "pids": pids, "node": node, "message": self.message(finding)})
    }

    fn process_json(&self, process: &Process) -> Value {
        let sender = |it: &Share| json!({"pid": it.pid, "buffers": it.buffers, "bytes": it.bytes});
        let death = |it: &Death| json!({"node": it.node, "pid": it.pid, "age_ns": nanos(it.age)});
        let reference = |it: &Reference| {
            json!({
                "handle": it.handle, "node": it.node, "strong": it.strong, "weak": it.weak,
                "watches_death": it.watches_death,
            })
        };
        json!({
            "id": process.id,
            "pid": process.pid,
            "name": known(&process.name),
            "context": process.context.name(),
            "context_manager": process.is_context_manager,
            "frozen": process.frozen,
            "stopped": process.stopped.is_some(),
            "threads_to_spare": process.threads_to_spare,
            "threads": Value::from_iter(process.threads.iter().map(|it| self.thread_json(it))),
            "todo": self.queue_json(&process.todo),
            "delayed": self.queue_json(&process.delayed),
            "unread_deaths": Value::from_iter(process.unread_deaths.iter().map(death)),
            "area": {
                "size": process.area.size,
                "used": process.area.used,
                "oneway_used": process.area.oneway_used,
                "senders": Value::from_iter(process.area.shares.iter().map(sender)),
            },
            "references": Value::from_iter(process.references.iter().map(reference)),
        })
    }

    fn thread_json(&self, thread: &Thread) -> Value {
        let role = |frame: &Frame| match frame {
            Frame::Awaiting(_) => "waiting",
            Frame::Serving(_) => "serving",
        };
        let frame = |frame| json!({"role": role(frame), "call": self.call_json(frame.call())});
        let without_a_call = if thread.idle || thread.polling { "idle" } else { "outside" };
        let (activity, wchan) = match &thread.activity {
            Activity::Unknown => (None, None),
            Activity::Running => (Some("running"), None),
            Activity::Stopped(_) => (Some("stopped"), None),
            Activity::Sleeping(function) => (Some("sleeping"), known(function)),
        };
        json!({
            "tid": thread.tid,
            "name": known(&thread.name),
            "in_pool": thread.in_pool,
            "state": thread.stack.last().map_or(without_a_call, role),
            "polling": thread.polling,
            "activity": activity,
            "wchan": wchan,
            "stack": Value::from_iter(thread.stack.iter().map(frame)),
        })
    }

    fn node_json(&self, node: &Node) -> Value {
        json!({
            "id": node.id,
            "pid": node.pid,
            "process": node.process,
            "services": node.services,
            "interface": node.interface,
            "current_oneway": node.current_oneway.as_ref().map(|call| self.call_json(call)),
            "async_todo": self.queue_json(&node.async_todo),
        })
    }

    fn queue_json(&self, queue: &Queue) -> Value {
        let calls = Value::from_iter(queue.first.iter().map(|call| self.call_json(call)));
        json!({"depth": queue.depth, "age_ns": queue.age().map(nanos), "first": calls})
    }

    fn call_json(&self, call: &Call) -> Value {
        json!({
            "id": call.id,
            "caller": {"pid": call.from.pid, "tid": call.from.tid},
            "callee": {"pid": call.to_pid, "tid": call.to_tid},
            "node": call.node,
            "service": self.directory.find_node(call.node).and_then(|node| node.services.first()),
            "interface": self.directory.interface(call.node),
            "method": self.method(call),
            "code": call.code,
            "oneway": call.oneway,
            "age_ns": nanos(call.age),
            "served_ns": call.served().map(nanos),
        })
    }
}

/// The output of `softbinder inject --json`.
pub fn faults_to_json(faults: &[Injected]) -> String {
    to_line(&Value::from_iter(faults.iter().map(fault)))
}

fn fault(Injected { id, fault, hits }: &Injected) -> Value {
    let pid = |victim: &Victim| match victim {
        Victim::Pid(pid) => Some(*pid),
        Victim::Service(_) => None,
    };
    match fault {
        Fault::Freeze(victim) => json!({"id": id, "kind": "freeze", "pid": pid(victim)}),
        Fault::Shrink(victim, size) => {
            json!({"id": id, "kind": "shrink", "pid": pid(victim), "size": size})
        }
        Fault::Calls(calls, effect) => {
            let (kind, delay) = match effect {
                CallEffect::Dead => ("dead", None),
                CallEffect::TooLarge => ("too_large", None),
                CallEffect::Delay(delay) => ("delay", Some(nanos(*delay))),
            };
            json!({
                "id": id, "kind": kind, "delay_ns": delay, "hits": hits, "service": calls.service,
                "interface": calls.interface, "code": calls.code, "nth": calls.nth,
            })
        }
    }
}

fn known(name: &str) -> Option<&str> {
    (!name.is_empty()).then_some(name)
}

fn nanos(duration: Duration) -> u64 {
    duration.as_nanos() as u64
}
