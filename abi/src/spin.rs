//! The brief spin before a sleep, which saves a wake-up when the answer is microseconds away.

use std::time::{Duration, Instant};

/// The variable that sets the longest spin, in microseconds. `0` or `off` turns spinning off.
pub const SPIN_VARIABLE: &str = "SOFTBINDER_SPIN";

const DEFAULT_LIMIT: Duration = Duration::from_micros(100);
/// A yield this long gave a whole time slice to a thread that does not yield back.
const LOST_SLICE: Duration = Duration::from_micros(700);
const SHORTEST_PAUSE: Duration = Duration::from_millis(2);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);
/// Spins without a lost slice after which the machine no longer counts as busy.
const CALM_SPINS: u32 = 200;
/// After a run of spins in vain, one wait in `2^MAX_MISSES` still tries.
const MAX_MISSES: u32 = 5;

/// The longest spin that the environment asks for.
pub fn limit_from_environment() -> Duration {
    match std::env::var(SPIN_VARIABLE).as_deref() {
        Ok("off") => Duration::ZERO,
        Ok(micros) => micros.parse().map_or(DEFAULT_LIMIT, Duration::from_micros),
        Err(_) => DEFAULT_LIMIT,
    }
}

/// One waiter's spin, which learns when spinning does not pay.
#[derive(Debug)]
pub struct Spinner {
    limit: Duration,
    /// Spins in a row that ended without an answer.
    misses: u32,
    /// Waits left that go straight to sleep, because answers have been slow.
    skips: u32,
    /// No spinning before this time, because other threads want the CPU.
    paused_until: Option<Instant>,
    next_pause: Duration,
    calm_spins: u32,
}

impl Spinner {
    /// A spinner that never spins longer than `limit` at a time.
    pub fn new(limit: Duration) -> Self {
        Self {
            limit,
            misses: 0,
            skips: 0,
            paused_until: None,
            next_pause: SHORTEST_PAUSE,
            calm_spins: 0,
        }
    }

    /// Yields the CPU until `ready` holds. `false` tells the caller to sleep instead.
    pub fn spin_until(&mut self, mut ready: impl FnMut() -> bool) -> bool {
        if self.limit.is_zero() {
            return false;
        }
        if self.skips > 0 {
            self.skips -= 1;
            return false;
        }
        let start = Instant::now();
        if self.paused_until.is_some_and(|until| start < until) {
            return false;
        }
        let mut last = start;
        while !ready() {
            if last - start > self.limit {
                self.misses = (self.misses + 1).min(MAX_MISSES + 1);
                self.skips = (1 << (self.misses - 1)) - 1;
                return false;
            }
            // The awaited thread may need this very core, so a spin always yields.
            std::thread::yield_now();
            let now = Instant::now();
            if now - last > LOST_SLICE {
                self.pause(now);
                return ready();
            }
            last = now;
        }
        self.misses = 0;
        self.calm_spins = self.calm_spins.saturating_add(1);
        true
    }

    fn pause(&mut self, now: Instant) {
        if self.calm_spins > CALM_SPINS {
            self.next_pause = SHORTEST_PAUSE;
        }
        self.calm_spins = 0;
        self.paused_until = Some(now + self.next_pause);
        self.next_pause = (self.next_pause * 4).min(LONGEST_PAUSE);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_zero_limit_never_looks() {
        assert!(!Spinner::new(Duration::ZERO).spin_until(|| panic!("looked")));
    }

    #[test]
    fn most_waits_stop_spinning_when_answers_are_slow() {
        let mut spinner = Spinner::new(Duration::from_micros(5));
        let mut spins = 0;
        for _ in 0..200 {
            let mut looked = false;
            assert!(!spinner.spin_until(|| {
                looked = true;
                false
            }));
            spins += u32::from(looked);
        }
        assert!((1..100).contains(&spins), "{spins} of 200 waits spun");
    }
}
