//! Sorts calls into lanes: one for each thread, and one for each queue in which calls waited.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, HashMap};

use serde::Serialize;
use softbinder_inspect_protocol::record::ThreadId;
use softbinder_text::Plain;

use super::timeline::{DrawnCall, DrawnHold, Timeline};

/// Every call is queued for a moment. From this many nanoseconds on, that is drawn.
const NOTABLE_WAIT: u64 = 5_000_000;

#[derive(Debug, Serialize)]
pub struct Group<'a> {
    pub pid: i32,
    pub name: &'a str,
    pub died: Option<u64>,
    pub lanes: Vec<Lane>,
}

#[derive(Debug, Serialize)]
pub struct Lane {
    pub name: String,
    /// None for a queue.
    pub tid: Option<i32>,
    pub spawned: Option<u64>,
    pub holds: Vec<DrawnHold>,
    /// By start. Those of a thread nest, and those of one row never overlap.
    pub spans: Vec<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Span {
    /// An index into the timeline's calls.
    pub call: usize,
    pub role: Role,
    pub start: u64,
    pub end: u64,
    pub row: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    /// A caller waits for its reply.
    Waits,
    /// A caller hands over a oneway call, which takes no time.
    Sends,
    Serves,
    Queued,
}

impl Timeline {
    /// The time of the last thing that happened to a call or a thread.
    pub(super) fn end(&self) -> u64 {
        let last = |call: &DrawnCall| call.finished.or(call.delivered).unwrap_or(call.sent);
        let deaths = self.processes.values().filter_map(|process| process.died);
        let threads = self.processes.values().flat_map(|process| process.threads.values());
        let holds = threads.flat_map(|life| &life.holds).map(|it| it.end.unwrap_or(it.start));
        self.calls.iter().map(last).chain(deaths).chain(holds).max().unwrap_or(0)
    }

    /// The processes that take part in calls, by pid.
    pub(super) fn lay_out(&self) -> Vec<Group<'_>> {
        let mut threads = HashMap::<ThreadId, Vec<Span>>::new();
        let mut queues = BTreeMap::<(i32, Option<u64>), Vec<Span>>::new();
        let mut node_busy_until = HashMap::new();
        let mut by_start: Vec<_> = self.calls.iter().enumerate().collect();
        by_start.sort_by_key(|(_, call)| (call.sent, call.id));

        let end_of_trace = self.end();
        for (index, call) in by_start {
            let span = |role, start, end: u64| Span {
                call: index,
                role,
                start,
                end: end.max(start),
                row: 0,
            };
            let end = call.finished.unwrap_or(end_of_trace);
            threads.entry(call.caller).or_default().push(match call.oneway {
                true => span(Role::Sends, call.sent, call.sent),
                false => span(Role::Waits, call.sent, end),
            });
            if let Some(delivered) = call.delivered {
                threads.entry(call.callee).or_default().push(span(Role::Serves, delivered, end));
            }

            let wait = span(Role::Queued, call.sent, call.delivered.unwrap_or(end));
            let is_behind_another = call.oneway && wait.end > wait.start && {
                let busy_until = node_busy_until.entry(call.node.id).or_insert(0);
                std::mem::replace(busy_until, end.max(*busy_until)) > call.sent
            };
            if is_behind_another || wait.end - wait.start >= NOTABLE_WAIT {
                let queue = (call.callee.pid, call.oneway.then_some(call.node.id));
                queues.entry(queue).or_default().push(wait);
            }
        }

        let groups = self.processes.iter().map(|(&pid, process)| {
            let mut lanes = Vec::new();
            for (&tid, life) in &process.threads {
                let spans = nest(threads.remove(&ThreadId { pid, tid }).unwrap_or_default());
                lanes.push(Lane {
                    name: life.name.clone(),
                    tid: Some(tid),
                    spawned: life.spawned,
                    holds: life.holds.clone(),
                    spans,
                });
            }
            for (&(_, node), spans) in queues.range((pid, None)..=(pid, Some(u64::MAX))) {
                let name = match (node, &self.calls[spans[0].call].node.service) {
                    (Some(_), Some(service)) => format!("oneway queue, {}", Plain(service)),
                    (Some(node), None) => format!("oneway queue, node {node}"),
                    (None, _) => "waiting for a thread".to_owned(),
                };
                lanes.push(Lane {
                    name,
                    tid: None,
                    spawned: None,
                    holds: Vec::new(),
                    spans: stack(spans.clone()),
                });
            }
            Group { pid, name: &process.name, died: process.died, lanes }
        });
        let is_used = |lane: &Lane| !lane.spans.is_empty() || !lane.holds.is_empty();
        groups.filter(|group| group.lanes.iter().any(is_used)).collect()
    }
}

/// Puts each span one row below the span that encloses it.
fn nest(mut spans: Vec<Span>) -> Vec<Span> {
    spans.sort_by_key(|span| (span.start, Reverse(span.end)));
    let mut open: Vec<usize> = Vec::new();
    for index in 0..spans.len() {
        let Span { start, end, .. } = spans[index];
        // A thread may keep a oneway call's buffer while it moves on. Its part then ends here.
        while let Some(outer) =
            open.pop_if(|outer| spans[*outer].end < end.max(start.saturating_add(1)))
        {
            spans[outer].end = spans[outer].end.min(start);
        }
        spans[index].row = open.len();
        open.push(index);
    }
    spans
}

/// Puts each span, in order of start, in the first row that is free.
fn stack(mut spans: Vec<Span>) -> Vec<Span> {
    let (mut taken, mut free) = (BinaryHeap::<Reverse<(u64, usize)>>::new(), BinaryHeap::new());
    for span in &mut spans {
        while let Some(&Reverse((end, row))) = taken.peek()
            && end <= span.start
        {
            taken.pop();
            free.push(Reverse(row));
        }
        span.row = free.pop().map_or(taken.len(), |Reverse(row)| row);
        taken.push(Reverse((span.end, span.row)));
    }
    spans
}

#[cfg(test)]
mod tests {
    use super::*;

    fn arrange(by: fn(Vec<Span>) -> Vec<Span>, times: &[(u64, u64)]) -> Vec<(u64, u64, usize)> {
        let span = |&(start, end): &_| Span { call: 0, role: Role::Serves, start, end, row: 0 };
        by(times.iter().map(span).collect()).iter().map(|it| (it.start, it.end, it.row)).collect()
    }

    #[test]
    fn a_nested_call_lies_below_its_parent_and_an_overlap_is_cut() {
        let arranged = arrange(nest, &[(0, 10), (2, 8), (3, 3), (10, 20), (15, 30)]);
        assert_eq!(arranged, [(0, 10, 0), (2, 8, 1), (3, 3, 2), (10, 15, 0), (15, 30, 0)]);
    }

    #[test]
    fn a_queue_is_as_tall_as_it_was_deep() {
        let arranged = arrange(stack, &[(0, 10), (1, 20), (2, 30), (10, 40)]);
        assert_eq!(arranged.iter().map(|span| span.2).collect::<Vec<_>>(), [0, 1, 2, 0]);
    }
}
