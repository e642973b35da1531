//! The daemon's side of `state`, `trace` and `inject`.
//!
//! The [`Inspector`] lives on the model's thread and sees every event. With no tool attached it
//! only learns names, at one table lookup a call. All else happens on the front desk's thread.

mod deadlock;
mod diagnosis;
mod faults;
mod growth;
mod health;
mod names;
mod session;
mod tracer;

use std::fs;

use softbinder_abi::inspect::record::ThreadId;

pub(super) use self::health::watch_health;
pub(super) use self::session::serve;
use self::{faults::Faults, growth::Trends, names::Names, tracer::Tracer};
use crate::model::{Call, Event, Verdict};

#[derive(Default)]
pub(super) struct Inspector {
    names: Names,
    tracers: slab::Slab<Tracer>,
    faults: Faults,
    trends: Trends,
}

impl Inspector {
    pub(super) fn observe(&mut self, event: Event<'_>) {
        self.names.observe(&event);
        for (_, tracer) in &mut self.tracers {
            tracer.observe(&event, &self.names);
        }
    }

    pub(super) fn screen(&mut self, call: &Call<'_>) -> Verdict {
        let Some((fault, verdict)) = self.faults.strike(call, &self.names) else {
            return Verdict::Deliver;
        };
        for (_, tracer) in &mut self.tracers {
            tracer.struck(call, fault, &self.names);
        }
        verdict
    }
}

/// What the OS calls a thread, or with a `tid` of 0 its process. Unlike a command line, this can
/// be read without waiting for the process.
fn os_name(ThreadId { pid, tid }: ThreadId) -> String {
    let tid = if tid == 0 { pid } else { tid };
    let name = fs::read(format!("/proc/{pid}/task/{tid}/comm")).unwrap_or_default();
    String::from_utf8_lossy(name.strip_suffix(b"\n").unwrap_or(&name)).into_owned()
}
