//! The calls of `start_service` that a service has yet to get, or to see through.

use std::collections::VecDeque;

use softbinder::bound::Intent;

pub const MAX_STARTS: usize = 256;
/// Android's `Service.START_FLAG_REDELIVERY`.
const REDELIVERY: i32 = 1;
/// Android's `Service.START_FLAG_RETRY`.
const RETRY: i32 = 2;

pub struct Start {
    /// `None` restarts a sticky service.
    pub intent: Option<Intent>,
    pub id: i32,
    pub flags: i32,
}

/// What `on_start_command` wants done if the process dies.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum AfterDeath {
    Nothing,
    Restart,
    Redeliver,
}

#[derive(Default)]
pub struct Starts {
    /// Between `start_service` and a stop.
    is_started: bool,
    is_sticky: bool,
    pending: VecDeque<Start>,
    /// Delivered, and due again if the process dies.
    unfinished: VecDeque<Start>,
    last_id: i32,
    /// The highest id that the service has said it is done with.
    done_id: i32,
}

impl Starts {
    pub fn is_started(&self) -> bool {
        self.is_started
    }

    pub fn need_service(&self) -> bool {
        self.is_started || !self.pending.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.pending.len() >= MAX_STARTS
    }

    pub fn add(&mut self, intent: Option<Intent>) {
        self.is_started = true;
        self.last_id = self.last_id.checked_add(1).unwrap_or(1);
        self.pending.push_back(Start { intent, id: self.last_id, flags: 0 });
    }

    pub fn next(&mut self) -> Option<Start> {
        self.pending.pop_front()
    }

    pub fn finish(&mut self, start: Start, wish: AfterDeath) {
        self.is_sticky = self.is_started && wish == AfterDeath::Restart;
        if self.is_started && wish == AfterDeath::Redeliver && start.id > self.done_id {
            if self.unfinished.len() >= MAX_STARTS {
                tracing::warn!("only the last {MAX_STARTS} starts of a service are redelivered");
                self.unfinished.pop_front();
            }
            self.unfinished.push_back(start);
        }
    }

    /// Returns whether it had been started. Starts that were accepted are still delivered.
    pub fn stop(&mut self) -> bool {
        self.is_sticky = false;
        self.unfinished.clear();
        std::mem::take(&mut self.is_started)
    }

    /// The service is done with all starts up to `id`. It stops if there is no later one.
    pub fn stop_after(&mut self, id: i32) -> bool {
        self.done_id = self.done_id.max(id.min(self.last_id));
        self.unfinished.retain(|start| start.id > id);
        id == self.last_id && self.stop()
    }

    /// The process has died, maybe in the middle of a start.
    pub fn requeue(&mut self, interrupted: Option<Start>) {
        let again = |flag| move |start: Start| Start { flags: start.flags | flag, ..start };
        let interrupted = interrupted.filter(|_| self.is_started).map(again(RETRY));
        let unfinished = self.unfinished.drain(..).map(again(REDELIVERY));
        self.pending = unfinished.chain(interrupted).chain(self.pending.drain(..)).collect();
    }

    /// Gives up the starts that have not been delivered, and returns how many there were.
    pub fn give_up(&mut self) -> usize {
        self.pending.drain(..).filter(|start| start.intent.is_some()).count()
    }

    /// After a death, only a start that is due or stickiness keeps the service started.
    pub fn restart_if_sticky(&mut self) {
        if self.pending.is_empty() {
            self.is_started = false;
            if self.is_sticky {
                self.add(None);
            }
        }
    }
}
