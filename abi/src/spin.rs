//! The brief spin before a sleep, which saves a wake-up when the answer is microseconds away.

use std::time::{Duration, Instant};

use rustix::thread::{sched_getaffinity, sched_setaffinity};

/// The variable that sets the longest spin, in microseconds. `0` or `off` turns spinning off.
pub const SPIN_VARIABLE: &str = "SOFTBINDER_SPIN";

const DEFAULT_LIMIT: Duration = Duration::from_micros(100);
/// A sleep of up to this many spins' length may be due to the wake-ups alone, which stop once all
/// parties spin again.
const SHORT_SLEEP: u32 = 8;
/// A yield this long has lost a whole time slice.
const LOST_SLICE: Duration = Duration::from_micros(700);
/// A longer yield ran other spinners, so only this much of it counts as this thread's spin.
const OWN_TURN: Duration = Duration::from_micros(10);
const SHORTEST_PAUSE: Duration = Duration::from_millis(32);
const PAUSE_GROWTH: u32 = 4;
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

/// Moves the calling thread off `cpu`, if `suits` likes the number of CPUs that it may use.
///
/// Linux moves a thread only when its CPU is forbidden, so this forbids it for a moment.
#[cold]
pub fn leave_cpu(cpu: usize, suits: impl FnOnce(u32) -> bool) {
    if let Ok(allowed) = sched_getaffinity(None)
        && suits(allowed.count())
    {
        let mut others = allowed;
        others.unset(cpu);
        if sched_setaffinity(None, &others).is_ok() {
            let _ = sched_setaffinity(None, &allowed);
        }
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
    spun_since_lost_slice: Duration,
}

impl Spinner {
    /// A spinner that spends at most `limit` of its own time on one spin.
    pub fn new(limit: Duration) -> Self {
        Self {
            limit,
            long_sleeps: 0,
            paused_until: None,
            next_pause: SHORTEST_PAUSE,
            spun_since_lost_slice: Duration::MAX,
        }
    }

    /// Whether a wait that begins at `start` would spin.
    pub fn would_spin(&self, start: Instant) -> bool {
        let is_paused = self.paused_until.is_some_and(|until| start < until);
        !self.limit.is_zero() && self.long_sleeps < 2 && !is_paused
    }

    /// Yields the CPU until `ready` holds. `false` tells the caller to [`sleep`](Self::sleep).
    pub fn spin_until(&mut self, mut ready: impl FnMut() -> bool) -> bool {
        let start = Instant::now();
        if !self.would_spin(start) {
            return false;
        }
        let (mut last, mut spent) = (start, Duration::ZERO);
        while !ready() {
            if spent > self.limit {
                return false;
            }
            // The awaited thread may need this very core, so a spin always yields.
            std::thread::yield_now();
            let now = Instant::now();
            spent += self.note_yield(now, now - last);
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

    /// Whether other threads have lately wanted the CPU, and not just once.
    pub fn has_met_rivals(&self) -> bool {
        self.next_pause > SHORTEST_PAUSE * PAUSE_GROWTH
            && self.paused_until.is_some_and(|until| until.elapsed() < RIVALS_REMEMBERED)
    }

    /// Returns how much of the spin's limit the yield used up.
    fn note_yield(&mut self, now: Instant, took: Duration) -> Duration {
        if took <= LOST_SLICE {
            self.spun_since_lost_slice = self.spun_since_lost_slice.saturating_add(took);
            return took.min(OWN_TURN);
        }
        // A thread that wants the CPU takes slice after slice. A hypervisor that takes one now and
        // then does not, and sleeping is at its dearest there.
        if std::mem::take(&mut self.spun_since_lost_slice) < LOST_SLICE {
            self.paused_until = Some(now + self.next_pause);
            self.next_pause = (self.next_pause * PAUSE_GROWTH).min(LONGEST_PAUSE);
        } else {
            self.next_pause = SHORTEST_PAUSE;
        }
        took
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
        spinner.note_yield(now, LOST_SLICE);
        spinner.note_yield(now, slice);
        assert_eq!(spinner.paused_until, None);

        spinner.note_yield(now, slice);
        assert_eq!(spinner.paused_until, Some(now + SHORTEST_PAUSE));
        assert!(!spinner.has_met_rivals());

        spinner.note_yield(now, slice);
        assert!(spinner.has_met_rivals());
    }

    #[test]
    fn the_turns_of_other_spinners_do_not_use_up_a_spin() {
        let (mut spinner, now) = (Spinner::new(DEFAULT_LIMIT), Instant::now());
        assert_eq!(spinner.note_yield(now, OWN_TURN * 16), OWN_TURN);
        assert_eq!(spinner.note_yield(now, LOST_SLICE * 2), LOST_SLICE * 2);
    }
}
