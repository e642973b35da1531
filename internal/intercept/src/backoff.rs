//! When to look again at something that gives no notice.

use std::time::{Duration, Instant};

const SHORTEST: Duration = Duration::from_millis(5);
const LONGEST: Duration = Duration::from_millis(100);

/// A time for the next look, which comes less often the longer nothing happens.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Backoff {
    pub(crate) due: Instant,
    interval: Duration,
}

impl Backoff {
    pub(crate) fn new() -> Self {
        Self { due: Instant::now() + SHORTEST, interval: SHORTEST }
    }

    /// Whether a look is due, in which case the next one is planned.
    pub(crate) fn take_turn(&mut self, now: Instant) -> bool {
        let due = self.due <= now;
        if due {
            self.interval = (self.interval * 2).min(LONGEST);
            self.due = now + self.interval;
        }
        due
    }
}
