//! The brief spin before a sleep, which saves a wake-up when the answer is microseconds away.

use std::time::{Duration, Instant};

/// The variable that sets the longest spin, in microseconds. `0` or `off` turns spinning off.
pub const SPIN_VARIABLE: &str = "SOFTBINDER_SPIN";

const DEFAULT_LIMIT: Duration = Duration::from_micros(100);
/// A sleep of up to this many spins' length may be due to the wake-ups alone, which stop once all
/// parties spin again.
const SHORT_SLEEP: u32 = 8;
/// A yield this long has lost a whole time slice.
const LOST_SLICE: Duration = Duration::from_micros(700);
/// A thread that wants the CPU takes a slice again within this many yields. A hypervisor that takes
/// one now and then does not, and sleeping is at its dearest there.
const SUSPICIOUS_YIELDS: u32 = 256;
const SHORTEST_PAUSE: Duration = Duration::from_millis(32);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);
const RIVALS_REMEMBERED: Duration = Duration::from_secs(5);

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
    /// Waits in a row that were too long for any spin. From the second on, the next goes without.
    long_sleeps: u32,
    /// No spinning before this time, because other threads want the CPU.
    paused_until: Option<Instant>,
    next_pause: Duration,
    yields_since_lost_slice: u32,
}

impl Spinner {
    /// A spinner that never spins longer than `limit` at a time.
    pub fn new(limit: Duration) -> Self {
        Self {
            limit,
            long_sleeps: 0,
            paused_until: None,
            next_pause: SHORTEST_PAUSE,
            yields_since_lost_slice: u32::MAX,
        }
    }

    /// Yields the CPU until `ready` holds. `false` tells the caller to [`sleep`](Self::sleep).
    pub fn spin_until(&mut self, mut ready: impl FnMut() -> bool) -> bool {
        if self.limit.is_zero() || self.long_sleeps >= 2 {
            return false;
        }
        let start = Instant::now();
        if self.paused_until.is_some_and(|until| start < until) {
            return false;
        }
        let mut last = start;
        while !ready() {
            if last - start > self.limit {
                return false;
            }
            // The awaited thread may need this very core, so a spin always yields.
            std::thread::yield_now();
            let now = Instant::now();
            self.note_yield(now, now - last);
            last = now;
        }
        self.long_sleeps = 0;
        true
    }

    /// Runs `sleep`, and learns from its length whether the next wait is worth a spin.
    pub fn sleep(&mut self, sleep: impl FnOnce()) {
        let start = Instant::now();
        sleep();
        let was_long = start.elapsed() > self.limit.saturating_mul(SHORT_SLEEP);
        self.long_sleeps = if was_long { self.long_sleeps.saturating_add(1) } else { 0 };
    }

    /// Whether other threads have lately wanted the CPU.
    pub fn has_met_rivals(&self) -> bool {
        self.paused_until.is_some_and(|until| until.elapsed() < RIVALS_REMEMBERED)
    }

    fn note_yield(&mut self, now: Instant, took: Duration) {
        if took <= LOST_SLICE {
            self.yields_since_lost_slice = self.yields_since_lost_slice.saturating_add(1);
        } else if std::mem::take(&mut self.yields_since_lost_slice) < SUSPICIOUS_YIELDS {
            self.paused_until = Some(now + self.next_pause);
            self.next_pause = (self.next_pause * 4).min(LONGEST_PAUSE);
        } else {
            self.next_pause = SHORTEST_PAUSE;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spins(spinner: &mut Spinner) -> bool {
        spinner.spin_until(|| true)
    }

    #[test]
    fn a_zero_limit_never_spins() {
        assert!(!spins(&mut Spinner::new(Duration::ZERO)));
    }

    #[test]
    fn spinning_stops_after_two_long_sleeps() {
        let mut spinner = Spinner::new(Duration::from_micros(5));
        let long = || std::thread::sleep(Duration::from_millis(1));
        spinner.sleep(long);
        assert!(spins(&mut spinner));
        spinner.sleep(long);
        spinner.sleep(long);
        assert!(!spins(&mut spinner));
    }

    #[test]
    fn only_slices_that_are_lost_in_close_succession_pause_spinning() {
        let mut spinner = Spinner::new(DEFAULT_LIMIT);
        let (now, slice) = (Instant::now(), Duration::from_millis(3));
        spinner.note_yield(now, slice);
        (0..SUSPICIOUS_YIELDS).for_each(|_| spinner.note_yield(now, Duration::ZERO));
        spinner.note_yield(now, slice);
        assert_eq!(spinner.paused_until, None);

        spinner.note_yield(now, slice);
        assert_eq!(spinner.paused_until, Some(now + SHORTEST_PAUSE));
    }
}
