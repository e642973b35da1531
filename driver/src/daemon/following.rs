//! A daemon that follows a [`Schedule`], and the thread that ends its holds.
//!
//! A held thread is like one of the lowest priority: it runs when nothing else will. So a hold ends
//! when the program has been idle for a while, which takes longer on a busy machine.

use std::io;
use std::thread;
use std::time::{Duration, Instant};

use super::Daemon;
use super::handle::ModelHandle;
use super::runnable::is_any_runnable;
use super::tools::{Pulse, Scheduler};
use crate::schedule::{Journal, Schedule};

/// How often a program is looked at before it counts as idle.
const LOOKS_PER_PATIENCE: u32 = 5;

impl Daemon {
    /// Follows `schedule` from now on, in place of any other.
    pub fn follow(&self, schedule: Schedule) -> io::Result<Following> {
        let (on_hold, hold_began) = crossbeam_channel::bounded(1);
        let (model, patience) = (self.model.clone(), schedule.patience);
        // The thread ends with the scheduler, which has the sender.
        thread::Builder::new().name("softbinder-holds".into()).spawn(move || {
            hold_began.iter().try_for_each(|()| end_holds_when_idle(&model, patience))
        })?;
        self.model.wait_for(move |event_loop| {
            let tools = &mut event_loop.hosted().host.tools;
            tools.scheduler = Some(Box::new(Scheduler::new(schedule, on_hold)));
        });
        Ok(Following { model: self.model.clone(), clock: IdleClock::new() })
    }
}

/// A view of a daemon that follows a schedule.
pub struct Following {
    model: ModelHandle,
    clock: IdleClock,
}

impl Following {
    /// What has happened so far.
    pub fn journal(&self) -> io::Result<Journal> {
        ask(&self.model, |scheduler| scheduler.journal().clone())
            .ok_or_else(|| io::Error::other("the daemon has stopped"))
    }

    /// For how long the program has done nothing, with nothing held. Each call takes one look.
    pub fn idle_time(&mut self) -> Duration {
        match ask(&self.model, Scheduler::pulse) {
            Some(pulse) if pulse.next_hold.is_none() => self.clock.look(&pulse),
            _ => Duration::ZERO,
        }
    }

    /// Stops the daemon, which wakes every thread that hangs in a call.
    pub fn disconnect_all(&self) {
        self.model.stop();
    }
}

/// Returns when no hold is left, or with `None` if the daemon has stopped.
fn end_holds_when_idle(model: &ModelHandle, patience: Duration) -> Option<()> {
    let mut clock = IdleClock::new();
    loop {
        let pulse = ask(model, Scheduler::pulse)?;
        let Some(hold) = pulse.next_hold else { return Some(()) };
        if clock.look(&pulse) < patience {
            thread::sleep(patience / LOOKS_PER_PATIENCE);
            continue;
        }
        model.wait_for(move |event_loop| {
            let hosted = event_loop.hosted();
            hosted.driver.end_hold(&mut hosted.host, hold);
        })?;
    }
}

fn ask<T: Send + 'static>(model: &ModelHandle, question: fn(&Scheduler) -> T) -> Option<T> {
    let answer = model.wait_for(move |event_loop| {
        event_loop.hosted().host.tools.scheduler.as_deref().map(question)
    });
    answer.flatten()
}

/// Measures how long the driver has had no event and the program no thread that could run.
struct IdleClock {
    events: u64,
    /// The first of the latest looks that all found the program idle.
    idle_since: Option<Instant>,
}

impl IdleClock {
    fn new() -> Self {
        Self { events: 0, idle_since: None }
    }

    fn look(&mut self, pulse: &Pulse) -> Duration {
        // Taken first: if this thread loses the CPU later on, that is no time known to be idle.
        let now = Instant::now();
        if std::mem::replace(&mut self.events, pulse.events) != pulse.events {
            self.idle_since = None;
        }
        if is_any_runnable(&pulse.threads) {
            self.idle_since = None;
            return Duration::ZERO;
        }
        now.saturating_duration_since(*self.idle_since.get_or_insert_with(Instant::now))
    }
}
