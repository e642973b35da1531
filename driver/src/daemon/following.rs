//! A daemon that follows a [`Schedule`], and the thread that ends its holds.
//!
//! A held thread is like one of the lowest priority: it runs when nothing else will. So a hold ends
//! when the program has been idle for a while, which takes longer on a busy machine.

use std::io;
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;

use super::Daemon;
use super::handle::ModelHandle;
use super::runnable::is_any_busy;
use super::tools::{Awaited, Pulse, Scheduler};
use crate::schedule::{Journal, Schedule};

/// How often a program is looked at before it counts as idle.
const LOOKS_PER_PATIENCE: u32 = 5;
/// A program rests if it is idle at two looks this far apart. One look can miss a busy thread,
/// since it does not see all at once.
const REST: Duration = Duration::from_millis(1);

impl Daemon {
    /// Follows `schedule` from now on, in place of any other.
    pub fn follow(&self, schedule: Schedule) -> io::Result<Following> {
        let (on_hold, signals) = crossbeam_channel::bounded(1);
        let ender = HoldEnder {
            model: self.model.clone(),
            signals,
            patience: schedule.patience,
            longest_wait_for_rest: schedule.longest_hold() / 2,
        };
        // The thread ends with the scheduler, which has the sender.
        thread::Builder::new()
            .name("softbinder-holds".into())
            .spawn(move || ender.signals.iter().try_for_each(|()| ender.end_all()))?;
        self.model.wait_for(move |event_loop| {
            let tools = &mut event_loop.hosted().host.tools;
            tools.scheduler = Some(Box::new(Scheduler::new(schedule, on_hold)));
        });
        Ok(Following { model: self.model.clone(), clock: IdleClock::default() })
    }

    /// Counts the calling thread as part of the program that the schedule is for. Other threads of
    /// this process count only once they have made or served a call, or joined a pool.
    pub fn follow_this_thread(&self) {
        let tid = rustix::thread::gettid().as_raw_nonzero().get();
        ask(&self.model, move |scheduler| scheduler.note_thread(tid));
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
        ask(&self.model, |scheduler| scheduler.journal())
            .ok_or_else(|| io::Error::other("the daemon has stopped"))
    }

    /// For how long the program has done nothing, with nothing held. Each call takes one look, and
    /// adds at most `longest_step`.
    pub fn idle_time(&mut self, longest_step: Duration) -> Duration {
        match ask(&self.model, |scheduler| scheduler.pulse()) {
            Some(pulse) if pulse.awaited.is_none() => {
                self.clock.look(&self.model, &pulse, longest_step)
            }
            _ => Duration::ZERO,
        }
    }

    /// Stops the daemon, which wakes every thread that hangs in a call.
    pub fn disconnect_all(&self) {
        self.model.stop();
    }
}

struct HoldEnder {
    model: ModelHandle,
    signals: Receiver<()>,
    patience: Duration,
    /// For a program that never rests.
    longest_wait_for_rest: Duration,
}

impl HoldEnder {
    /// Returns when no hold is left, or with `None` if the daemon has stopped.
    fn end_all(&self) -> Option<()> {
        let interval = self.patience / LOOKS_PER_PATIENCE;
        let (mut clock, mut awaits_rest_since) = (IdleClock::default(), None);
        loop {
            let pulse = ask(&self.model, |scheduler| scheduler.pulse())?;
            let Some(awaited) = pulse.awaited else { return Some(()) };
            let idle = clock.look(&self.model, &pulse, REST.max(2 * interval));
            let (is_due, pause) = match awaited {
                Awaited::Idleness => (idle >= self.patience, interval),
                Awaited::Rest => {
                    let waited = awaits_rest_since.get_or_insert_with(Instant::now).elapsed();
                    let pause = if waited < self.patience { REST } else { interval };
                    (idle >= REST || waited >= self.longest_wait_for_rest, pause)
                }
            };
            awaits_rest_since.take_if(|_| is_due || awaited != Awaited::Rest);
            if is_due {
                self.end_due(pulse)?;
            } else {
                _ = self.signals.recv_timeout(pause);
            }
        }
    }

    fn end_due(&self, pulse: Pulse) -> Option<()> {
        self.model.wait_for(move |event_loop| {
            let hosted = event_loop.hosted();
            let scheduler = hosted.host.tools.scheduler.as_mut();
            for hold in scheduler.map(|it| it.take_due_holds(&pulse)).unwrap_or_default() {
                hosted.driver.end_hold(&mut hosted.host, hold);
            }
        })
    }
}

fn ask<T: Send + 'static>(
    model: &ModelHandle,
    question: impl FnOnce(&mut Scheduler) -> T + Send + 'static,
) -> Option<T> {
    let answer = model.wait_for(move |event_loop| {
        event_loop.hosted().host.tools.scheduler.as_deref_mut().map(question)
    });
    answer.flatten()
}

/// Measures how long the driver has had no event and the program no busy thread.
#[derive(Default)]
struct IdleClock {
    events: u64,
    idle: Duration,
    /// When the last look ended, if it found the program idle.
    last_look: Option<Instant>,
}

impl IdleClock {
    /// A look that comes late adds only `longest_step`. This process was stopped or starved in
    /// between, and the program may have been waiting for it.
    fn look(&mut self, model: &ModelHandle, pulse: &Pulse, longest_step: Duration) -> Duration {
        // Taken first: if this thread loses the CPU later on, that is no time known to be idle.
        let now = Instant::now();
        let had_event = std::mem::replace(&mut self.events, pulse.events) != pulse.events;
        let is_busy = is_any_busy(&pulse.threads).unwrap_or_else(|cause| {
            ask(model, move |scheduler| scheduler.note_blindness(cause.to_string()));
            true
        });
        self.idle = match self.last_look.filter(|_| !had_event && !is_busy) {
            Some(last) => self.idle + now.saturating_duration_since(last).min(longest_step),
            None => Duration::ZERO,
        };
        self.last_look = (!is_busy).then(Instant::now);
        self.idle
    }
}
