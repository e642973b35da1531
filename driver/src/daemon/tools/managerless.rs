//! Counts the calls to handle 0 of devices that have no context manager.

use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;
use softbinder_abi::kernel::{Context, Reason};
use softbinder_inspect_protocol::snapshot::Process;

use crate::model::Event;

/// Fewer calls than this are a probe, not a wait.
const MIN_CALLS: u64 = 3;
/// A process that has not called for this long has given up.
const GIVEN_UP: Duration = Duration::from_secs(10);

/// By pid and device.
#[derive(Default)]
pub struct Managerless(FxHashMap<(i32, Context), Tally>);

struct Tally {
    calls: u64,
    first: Instant,
    last: Instant,
}

/// A process that keeps calling handle 0 in vain.
#[derive(Clone, Copy, Debug)]
pub struct Retries {
    pub pid: i32,
    pub context: Context,
    pub calls: u64,
    /// The time since the first.
    pub age: Duration,
}

impl Managerless {
    pub fn observe(&mut self, event: &Event<'_>) {
        match *event {
            Event::Refused { ref header, refusal }
                if refusal.reason() == Reason::NoContextManager =>
            {
                let now = Instant::now();
                let fresh = || Tally { calls: 0, first: now, last: now };
                let tally = self.0.entry((header.from.pid, header.context)).or_insert_with(fresh);
                if now - tally.last > GIVEN_UP {
                    *tally = fresh();
                }
                (tally.calls, tally.last) = (tally.calls + 1, now);
            }
            Event::Released { pid, context, .. } => drop(self.0.remove(&(pid, context))),
            _ => {}
        }
    }

    /// Those who are still at it, by pid. The rest are forgotten.
    pub fn update(&mut self, processes: &[Process]) -> Vec<Retries> {
        let managers = processes.iter().filter(|process| process.is_context_manager);
        let managed: Vec<_> = managers.map(|manager| manager.context).collect();
        self.0
            .retain(|(_, context), it| !managed.contains(context) && it.last.elapsed() <= GIVEN_UP);
        let retries = self.0.iter().map(|(&(pid, context), tally)| Retries {
            pid,
            context,
            calls: tally.calls,
            age: tally.first.elapsed(),
        });
        let mut retries: Vec<_> = retries.filter(|it| it.calls >= MIN_CALLS).collect();
        retries.sort_by_key(|it| (it.pid, it.context as u8));
        retries
    }
}
