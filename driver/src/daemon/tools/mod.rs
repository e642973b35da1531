//! The daemon's side of `state`, `trace`, `inject` and `explore`.
//!
//! [`Tools`] lives on the model's thread and sees every event. With no tool attached it
//! only learns names, at one table lookup a call. All else happens on the acceptor's thread.

mod diagnosis;
mod faults;
mod growth;
mod health;
mod managerless;
mod names;
mod os;
mod rivals;
mod scheduler;
mod session;
mod tracer;

use std::time::Duration;

use softbinder_inspect_protocol::FaultId;

pub(super) use self::health::watch_health;
pub(super) use self::scheduler::{Awaited, Pulse, Scheduler};
pub(super) use self::session::serve;
use self::{
    faults::Faults, growth::Trends, managerless::Managerless, names::Names, rivals::Rivals,
    tracer::Tracer,
};
use crate::model::{Arrival, Call, Endpoint, Event, Verdict};

/// Stands for a schedule in a trace. Injected faults are numbered from 1.
const SCHEDULED_FAULT: FaultId = 0;

#[derive(Default)]
pub(super) struct Tools {
    names: Names,
    tracers: slab::Slab<Tracer>,
    faults: Faults,
    trends: Trends,
    managerless: Managerless,
    rivals: Rivals,
    pub(super) scheduler: Option<Box<Scheduler>>,
}

impl Tools {
    pub(super) fn observe(&mut self, event: Event<'_>) {
        self.names.observe(&event);
        self.managerless.observe(&event);
        self.rivals.observe(&event);
        for (_, tracer) in &mut self.tracers {
            tracer.observe(&event, &self.names);
        }
        if let Some(scheduler) = &mut self.scheduler {
            scheduler.observe(&event);
        }
    }

    pub(super) fn screen(&mut self, call: &Call<'_>) -> Verdict {
        let scheduled = self.scheduler.as_mut().and_then(|it| it.screen(call, &self.names));
        let scheduled = scheduled.map(|verdict| (SCHEDULED_FAULT, verdict));
        let Some((fault, verdict)) = scheduled.or_else(|| self.faults.strike(call, &self.names))
        else {
            return Verdict::Deliver;
        };
        for (_, tracer) in &mut self.tracers {
            tracer.struck(call, fault, &self.names);
        }
        verdict
    }

    pub(super) fn hold(&mut self, thread: Endpoint, arrival: Arrival) -> Option<Duration> {
        self.scheduler.as_mut()?.hold(thread, arrival, &self.names)
    }
}
