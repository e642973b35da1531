//! Names for the things in a snapshot.

use std::collections::HashMap;

use softbinder_inspect_protocol::record::ThreadId;
use softbinder_inspect_protocol::snapshot::{Call, Node, Process, Snapshot, Thread};

use crate::words::{Callee, Plain};

/// Finds the things of a [`Snapshot`] by number, and words them as plain text.
#[derive(Debug)]
pub struct Directory<'a> {
    processes: HashMap<i32, &'a Process>,
    threads: HashMap<ThreadId, &'a Thread>,
    nodes: HashMap<u64, &'a Node>,
}

impl<'a> Directory<'a> {
    /// Indexes `snapshot`.
    pub fn new(snapshot: &'a Snapshot) -> Self {
        let threads = |process: &'a Process| {
            process.threads.iter().map(|it| (ThreadId { pid: process.pid, tid: it.tid }, it))
        };
        Self {
            processes: snapshot.processes.iter().map(|process| (process.pid, process)).collect(),
            threads: snapshot.processes.iter().flat_map(threads).collect(),
            nodes: snapshot.nodes.iter().map(|node| (node.id, node)).collect(),
        }
    }

    /// The node `id`.
    pub fn find_node(&self, id: u64) -> Option<&'a Node> {
        self.nodes.get(&id).copied()
    }

    /// The interface of the node `id`.
    pub fn interface(&self, id: u64) -> Option<&'a str> {
        self.find_node(id)?.interface.as_deref()
    }

    /// `book-server:4210`.
    pub fn process(&self, pid: i32) -> String {
        party(ThreadId { pid, tid: 0 }, self.process_name(pid), "")
    }

    /// `book-server:4210/Binder:4210_1`.
    pub fn thread(&self, id: ThreadId) -> String {
        let name = self.threads.get(&id).map_or("", |thread| &thread.name);
        party(id, self.process_name(id.pid), name)
    }

    /// `"books"`, or `node 7` for one that is not registered.
    pub fn node(&self, id: u64) -> String {
        match self.find_node(id).and_then(|node| node.services.first()) {
            Some(service) => format!("\"{}\"", Plain(service)),
            None => format!("node {id}"),
        }
    }

    /// `"books" IBookManager.#3`, or with the `method`'s name.
    pub fn call(&self, call: &Call, method: Option<&str>) -> String {
        let callee = Callee { interface: self.interface(call.node), method, code: call.code };
        let oneway = if call.oneway { "oneway " } else { "" };
        format!("{} {oneway}{callee}", self.node(call.node))
    }

    fn process_name(&self, pid: i32) -> &'a str {
        self.processes.get(&pid).map_or("", |process| &process.name)
    }
}

/// A process and, unless its id is 0, a thread of it.
pub fn party(
    id @ ThreadId { pid, tid }: ThreadId,
    process_name: &str,
    thread_name: &str,
) -> String {
    let process = Plain(if process_name.is_empty() { "pid" } else { process_name });
    match tid {
        0 => format!("{process}:{pid}"),
        _ => format!("{process}:{pid}/{}", thread_label(id, process_name, thread_name)),
    }
}

/// A thread's name if it has one of its own, and its id if that may not tell it from others.
pub fn thread_label(ThreadId { pid, tid }: ThreadId, process_name: &str, name: &str) -> String {
    /// Linux cuts names here, which takes the number off `Binder:1234567_2`.
    const MAX_NAME_LEN: usize = 15;
    match name.len() {
        _ if tid == pid => "main".to_owned(),
        _ if name.is_empty() || name == process_name => tid.to_string(),
        MAX_NAME_LEN.. => format!("{}#{tid}", Plain(name)),
        _ => Plain(name).to_string(),
    }
}
