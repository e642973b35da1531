//! Finds threads that wait for each other in a circle.
//!
//! A blocked thread waits for the thread that serves its call. While the call is queued, it waits
//! for its target's pool, and any one thread of that will do. So whoever can reach a thread that is
//! not blocked may yet move on, and among the rest every path ends in a circle.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::time::Duration;

use softbinder_inspect_protocol::record::ThreadId;
use softbinder_inspect_protocol::snapshot::{Call, Finding, FindingKind, Snapshot};

use super::Scene;

/// A younger call may yet be taken by a thread that is only starting.
pub const PATIENCE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Waiter {
    Thread(ThreadId),
    /// By process id.
    Pool(u64),
}

struct Wait<'a> {
    /// What a thread waits with.
    call: Option<&'a Call>,
    for_any_of: Vec<Waiter>,
}

/// Each circle, as the calls that its threads are blocked in. Each waits for the next one's caller.
pub fn circles(snapshot: &Snapshot) -> Vec<Vec<&Call>> {
    let mut stuck = waits(snapshot);
    drop_hopeful(&mut stuck);

    let mut circles = Vec::new();
    while let Some(mut waiter) = stuck.keys().next().copied() {
        let mut path = Vec::new();
        while let Some(wait) = stuck.remove(&waiter) {
            path.push((std::mem::replace(&mut waiter, wait.for_any_of[0]), wait.call));
        }
        // Otherwise the path has run into one that was walked before.
        if let Some(start) = path.iter().position(|(earlier, _)| *earlier == waiter) {
            circles.push(path[start..].iter().filter_map(|(_, call)| *call).collect());
        }
    }
    circles
}

pub fn explain(circle: &[&Call], Scene { names, .. }: &Scene<'_>) -> Finding {
    let steps = circle.iter().map(|call| {
        let obstacle = match call.to_tid {
            Some(tid) => format!("served by {}", names.thread(ThreadId { pid: call.to_pid, tid })),
            None => format!("queued for the blocked pool of {}", names.process(call.to_pid)),
        };
        format!("{} waits for {}, {obstacle}", names.thread(call.from), names.call(call, None))
    });
    let pids: BTreeSet<_> = circle.iter().map(|call| call.from.pid).collect();
    let message = steps.collect::<Vec<_>>().join("; ");
    let (pids, calls) = (pids.into_iter().collect(), circle.iter().map(|&&call| call).collect());
    Finding { kind: FindingKind::Deadlock, pids, node: None, message, calls }
}

fn waits(snapshot: &Snapshot) -> BTreeMap<Waiter, Wait<'_>> {
    let mut waits = BTreeMap::new();
    // A frozen process waits for its thaw, whatever else it waits for.
    for process in snapshot.processes.iter().filter(|process| !process.frozen) {
        let waiter = |pid, tid| Waiter::Thread(ThreadId { pid, tid });
        for thread in &process.threads {
            if thread.in_pool {
                let pool = waits.entry(Waiter::Pool(process.id));
                let pool = pool.or_insert(Wait { call: None, for_any_of: Vec::new() });
                pool.for_any_of.push(waiter(process.pid, thread.tid));
            }
            if let Some(call) =
                thread.awaited().filter(|call| call.standstill >= PATIENCE && !call.held)
            {
                let pool = Waiter::Pool(call.to_process.unwrap_or_default());
                let server = call.to_tid.map_or(pool, |tid| waiter(call.to_pid, tid));
                let wait = Wait { call: Some(call), for_any_of: vec![server] };
                waits.insert(waiter(process.pid, thread.tid), wait);
            }
        }
    }
    waits
}

/// Removes each waiter from which someone who is not waiting can be reached.
fn drop_hopeful(waits: &mut BTreeMap<Waiter, Wait<'_>>) {
    let mut dependants = HashMap::<Waiter, Vec<Waiter>>::new();
    for (&waiter, wait) in waits.iter() {
        wait.for_any_of.iter().for_each(|&on| dependants.entry(on).or_default().push(waiter));
    }
    let mut free: Vec<_> =
        dependants.keys().copied().filter(|on| !waits.contains_key(on)).collect();
    while let Some(waiter) = free.pop() {
        let freed = dependants.remove(&waiter).unwrap_or_default().into_iter();
        free.extend(freed.filter(|dependant| waits.remove(dependant).is_some()));
    }
}

#[cfg(test)]
mod tests {
    use softbinder_inspect_protocol::snapshot::{Frame, Process, Thread};

    use super::*;

    /// A process whose pool threads each run, or wait on a call that is queued for another pid.
    fn process(pid: i32, targets: &[Option<i32>]) -> Process {
        let thread = |(target, tid): (&Option<i32>, i32)| {
            let from = ThreadId { pid, tid };
            let call = |to_pid: i32| Call {
                from,
                to_process: Some(to_pid as u64),
                standstill: PATIENCE,
                ..Call::default()
            };
            let stack = target.map(call).map(Frame::Awaiting).into_iter().collect();
            Thread { tid, in_pool: true, stack, ..Thread::default() }
        };
        Process {
            id: pid as u64,
            pid,
            threads: targets.iter().zip(1..).map(thread).collect(),
            ..Process::default()
        }
    }

    fn pids_of_circles(processes: Vec<Process>) -> Vec<Vec<i32>> {
        let pids = |circle: Vec<&Call>| circle.iter().map(|call| call.from.pid).collect();
        circles(&Snapshot { processes, ..Snapshot::default() }).into_iter().map(pids).collect()
    }

    #[test]
    fn a_circle_leaves_out_those_who_merely_wait_for_it() {
        let waiting =
            [(1, 2), (2, 3), (3, 4), (4, 2), (5, 3)].map(|(pid, on)| process(pid, &[Some(on)]));
        assert_eq!(pids_of_circles(waiting.into()), [[2, 3, 4]]);
    }

    #[test]
    fn one_running_thread_in_a_pool_is_a_way_out() {
        let pools = |second| vec![process(1, &[Some(2), second]), process(2, &[Some(1)])];
        assert_eq!(pids_of_circles(pools(Some(2))), [[1, 2]]);
        assert!(pids_of_circles(pools(None)).is_empty());
    }
}
