//! The report for people.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::fmt::{self, Formatter};

use softbinder_inspect_protocol::record::ThreadId;
use softbinder_inspect_protocol::snapshot::{Call, Frame, Node, Process, Queue, Thread};
use softbinder_text::{Bytes, Elapsed, Phrase, Plain, count};

use super::Report;

/// How many lines of one kind a process gets. JSON has them all.
const MAX_LINES: usize = 8;

impl fmt::Display for Report<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut nodes = HashMap::<_, Vec<_>>::new();
        for node in &self.snapshot.nodes {
            nodes.entry(node.process).or_default().push(node);
        }
        let mut holders = HashMap::<u64, usize>::new();
        for reference in self.snapshot.processes.iter().flat_map(|process| &process.references) {
            *holders.entry(reference.node).or_default() += 1;
        }
        for process in &self.snapshot.processes {
            self.heading(f, process)?;
            process.threads.iter().try_for_each(|thread| self.thread(f, process, thread))?;
            self.queue(f, "  ", "todo", &process.todo)?;
            self.queue(f, "  ", "delayed by a fault or a hold", &process.delayed)?;
            if !process.unread_deaths.is_empty() {
                writeln!(f, "  unread: {}", count(process.unread_deaths.len(), "death notice"))?;
            }
            self.area(f, process)?;
            self.nodes(f, nodes.get(&Some(process.id)).map_or(&[], Vec::as_slice), &holders)?;
            self.references(f, process)?;
            writeln!(f)?;
        }

        // Last, where a long report leaves the eye.
        self.snapshot.faults.iter().try_for_each(|fault| writeln!(f, "{}", Phrase(fault)))?;
        for finding in &self.snapshot.findings {
            let message = self.message(finding).replace("; ", ";\n    ");
            writeln!(f, "! {}: {message}", finding.kind.title())?;
        }
        if self.snapshot.findings.is_empty() {
            writeln!(f, "Nothing looks wrong.")?;
        }
        Ok(())
    }
}

impl Report<'_> {
    fn heading(&self, f: &mut Formatter<'_>, process: &Process) -> fmt::Result {
        write!(f, "{} on /dev/{}", self.directory.process(process.pid), process.context)?;
        if process.is_context_manager {
            f.write_str(", at handle 0")?;
        }
        if process.frozen {
            f.write_str(", frozen")?;
        }
        if process.stopped.is_some() {
            f.write_str(", stopped")?;
        }
        match process.threads.iter().filter(|thread| thread.in_pool).count() {
            0 => writeln!(f, ", no pool"),
            size => {
                let most = size as u64 + u64::from(process.threads_to_spare);
                writeln!(f, ", pool of {} (at most {most})", count(size, "thread"))
            }
        }
    }

    fn thread(&self, f: &mut Formatter<'_>, process: &Process, thread: &Thread) -> fmt::Result {
        write!(f, "  thread {}", thread.tid)?;
        if !thread.name.is_empty() && thread.name != process.name {
            write!(f, " {}", Plain(&thread.name))?;
        }
        if thread.stack.is_empty() {
            return f.write_str(match thread {
                Thread { idle: true, .. } => ": idle\n",
                Thread { polling: true, .. } => ": idle, waits for work in poll\n",
                _ => ": outside the driver\n",
            });
        }
        for (depth, frame) in thread.stack.iter().rev().take(MAX_LINES).enumerate() {
            f.write_str(if depth == 0 { ": " } else { "    while it " })?;
            let (called, age) = (self.call(frame.call()), Elapsed(frame.call().age));
            match frame {
                Frame::Serving(call) => {
                    writeln!(f, "serves {called} for {} ({age})", self.directory.thread(call.from))
                }
                Frame::Awaiting(call) => {
                    let id = ThreadId { pid: call.to_pid, tid: call.to_tid.unwrap_or(0) };
                    let place = match call.to_tid {
                        _ if call.held => "delayed by a fault or a hold on its way to",
                        Some(_) => "served by",
                        None => "queued for",
                    };
                    writeln!(f, "waits for {called}, {place} {} ({age})", self.directory.thread(id))
                }
            }?;
        }
        more(f, "    ", thread.stack.len())
    }

    fn sent_call(&self, call: &Call) -> String {
        let (sender, age) = (self.directory.thread(call.from), Elapsed(call.age));
        format!("{} from {sender} ({age})", self.call(call))
    }

    fn queue(&self, f: &mut Formatter<'_>, indent: &str, name: &str, queue: &Queue) -> fmt::Result {
        let Some(age) = queue.age().map(Elapsed) else { return Ok(()) };
        writeln!(f, "{indent}{name}: {}, the oldest for {age}", count(queue.depth, "call"))?;
        queue
            .first
            .iter()
            .try_for_each(|call| writeln!(f, "{indent}  {}", self.sent_call(call)))?;
        more(f, &format!("{indent}  "), queue.depth)
    }

    fn area(&self, f: &mut Formatter<'_>, Process { area, .. }: &Process) -> fmt::Result {
        write!(f, "  area: {} of {} used", Bytes(area.used), Bytes(area.size))?;
        if area.oneway_used > 0 {
            let (used, allowed) = (Bytes(area.oneway_used), Bytes(area.size / 2));
            write!(f, "; oneway calls take {used} of {allowed}")?;
        }
        writeln!(f)?;
        for share in area.shares.iter().take(MAX_LINES) {
            let sender = self.directory.process(share.pid);
            writeln!(
                f,
                "    {} in {} from {sender}",
                Bytes(share.bytes),
                count(share.buffers, "buffer")
            )?;
        }
        more(f, "    ", area.shares.len())
    }

    /// Services and busy nodes get a line each. The rest are counted by interface.
    fn nodes(
        &self,
        f: &mut Formatter<'_>,
        nodes: &[&Node],
        holders: &HashMap<u64, usize>,
    ) -> fmt::Result {
        let mut others = BTreeMap::<_, usize>::new();
        for node in nodes {
            if node.services.is_empty() && node.current_oneway.is_none() {
                *others.entry(node.interface.as_deref()).or_default() += 1;
                continue;
            }
            write!(f, "  node {}", node.id)?;
            node.services.iter().try_for_each(|name| write!(f, " \"{}\"", Plain(name)))?;
            let held = count(holders.get(&node.id).copied().unwrap_or(0), "holder");
            writeln!(f, "{}, {held}", in_brackets(node.interface.as_deref()))?;
            if let Some(call) = &node.current_oneway {
                writeln!(f, "    under way: {}", self.sent_call(call))?;
            }
            self.queue(f, "    ", "async_todo", &node.async_todo)?;
        }
        for (interface, number) in others.iter().take(MAX_LINES) {
            writeln!(f, "  {}{}", count(*number, "unnamed node"), in_brackets(*interface))?;
        }
        more(f, "  ", others.len())
    }

    /// References to the same kind of node share a line, the most numerous first.
    fn references(&self, f: &mut Formatter<'_>, process: &Process) -> fmt::Result {
        let mut kinds = BTreeMap::<_, (u64, u64, usize)>::new();
        for reference in &process.references {
            let Some(node) = self.directory.find_node(reference.node) else { continue };
            let kind = (node.services.first(), node.interface.as_deref(), node.pid, node.process);
            let (strong, weak, handles) = kinds.entry(kind).or_default();
            *strong += reference.strong;
            *weak += reference.weak;
            *handles += 1;
        }
        let mut kinds = Vec::from_iter(kinds);
        kinds.sort_by_key(|(_, counts)| Reverse(*counts));
        for &((service, interface, pid, owner), (strong, weak, handles)) in
            kinds.iter().take(MAX_LINES)
        {
            let target = match service {
                Some(service) => format!("\"{}\"", Plain(service)),
                None => count(handles, "node"),
            };
            let (interface, process) = (in_brackets(interface), self.directory.process(pid));
            let fate = if owner.is_none() { "dead " } else { "" };
            writeln!(
                f,
                "  holds {target}{interface} of {fate}{process}: strong {strong}, weak {weak}"
            )?;
        }
        more(f, "  ", kinds.len())
    }
}

fn in_brackets(name: Option<&str>) -> String {
    name.map(|name| format!(" ({})", Plain(name))).unwrap_or_default()
}

fn more(f: &mut Formatter<'_>, indent: &str, total: usize) -> fmt::Result {
    match total.saturating_sub(MAX_LINES) {
        0 => Ok(()),
        hidden => writeln!(f, "{indent}and {hidden} more"),
    }
}
