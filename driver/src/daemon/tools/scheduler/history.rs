//! Writes down the order in which a run's events arrive.

use softbinder_inspect_protocol::record::ThreadId;

use super::super::os;
use crate::schedule::{History, Occurrence};

#[derive(Default)]
pub struct Recording {
    history: History,
    arrivals: u64,
}

impl Recording {
    pub fn history(&self) -> &History {
        &self.history
    }

    /// Enters an event that has yet to arrive. Returns its place, unless the history is full.
    pub fn begin(&mut self, event: Occurrence) -> Option<usize> {
        let History { events, processes } = &mut self.history;
        if events.len() == History::MAX_EVENTS {
            return None;
        }
        // Now, because a process may be gone when its story is told.
        for pid in event.from.into_iter().chain([event.to]) {
            processes.entry(pid).or_insert_with(|| os::name(ThreadId { pid, tid: 0 }));
        }
        events.push(event);
        Some(events.len() - 1)
    }

    pub fn arrive(&mut self, place: Option<usize>) {
        if let Some(place) = place {
            self.history.events[place].arrived = Some(self.arrivals);
            self.arrivals += 1;
        }
    }
}
