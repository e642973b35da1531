//! The brief spin before a sleep, which saves a wake-up when the answer is microseconds away.
//!
//! A waiter spins only while most of its recent waits were short. Each short wait earns it one
//! credit, and each long one costs `LONG_WAIT_COST`. A program that pauses between its calls
//! therefore makes nobody spin, and a burst of calls does after its first few.

use std::io::{Write, stderr};
use std::sync::{LazyLock, Once};
use std::time::{Duration, Instant};

use rustix::thread::sched_getaffinity;

/// The variable that sets the longest spin, in microseconds. `0` or `off` turns spinning off.
pub const SPIN_VARIABLE: &str = "SOFTBINDER_SPIN";

const DEFAULT_LIMIT: Duration = Duration::from_micros(100);
/// A spin that fails wastes about as much time as this many spins that succeed save.
const LONG_WAIT_COST: u32 = 8;
/// About one spinner's turn on a CPU. A yield that runs others counts only this much to the limit.
pub const ONE_TURN: Duration = Duration::from_micros(10);
/// A yield this long has given a whole time slice to a thread that does not yield.
const LOST_SLICE: Duration = Duration::from_micros(700);
/// Beside such a thread, spinning pauses for this long. Each new try loses a slice or two.
const PAUSE: Duration = Duration::from_millis(750);

/// The longest spin that the environment asks for. By default there is none under a CPU quota,
/// where the time of a spin is taken from the program's own work.
pub fn limit_from_environment() -> Duration {
    static HAS_QUOTA: LazyLock<bool> = LazyLock::new(has_cpu_quota);
    let setting = std::env::var(SPIN_VARIABLE).unwrap_or_default();
    parse_limit(&setting).unwrap_or_else(|| if *HAS_QUOTA { Duration::ZERO } else { DEFAULT_LIMIT })
}

fn parse_limit(setting: &str) -> Option<Duration> {
    static COMPLAINT: Once = Once::new();
    let micros = if setting == "off" { Ok(0) } else { setting.parse() };
    if micros.is_err() && !setting.is_empty() {
        COMPLAINT.call_once(|| {
            let advice = "give a number of microseconds, or `off`";
            let _ = writeln!(stderr(), "softbinder: ignored {SPIN_VARIABLE}={setting:?}: {advice}");
        });
    }
    micros.ok().map(Duration::from_micros)
}

/// Whether a cgroup grants less CPU time than the CPUs that this process may use could give.
fn has_cpu_quota() -> bool {
    let granted = std::thread::available_parallelism().map_or(usize::MAX, usize::from);
    sched_getaffinity(None).is_ok_and(|allowed| granted < allowed.count() as usize)
}

/// One waiter's spin, which learns when spinning does not pay.
#[derive(Debug)]
pub struct Spinner {
    limit: Duration,
    /// Spinning takes enough for one long wait, and at most enough for two is kept.
    credit: u32,
    /// Whether the current wait began with a spin that failed, and has been paid for.
    spun_in_vain: bool,
    /// No spinning before this time, because other threads want the CPU.
    paused_until: Option<Instant>,
    spun_since_lost_slice: Duration,
}

impl Spinner {
    /// A spinner that spends at most `limit` of its own time on one spin.
    pub fn new(limit: Duration) -> Self {
        let spun_since_lost_slice = Duration::MAX;
        Self { limit, credit: 0, spun_in_vain: false, paused_until: None, spun_since_lost_slice }
    }

    /// Whether a wait that begins at `start` would spin.
    pub fn would_spin(&self, start: Instant) -> bool {
        let is_paused = self.paused_until.is_some_and(|until| start < until);
        !self.limit.is_zero() && self.credit >= LONG_WAIT_COST && !is_paused
    }

    /// Yields the CPU until `ready` holds. `false` tells the caller to sleep.
    pub fn spin_until(&mut self, mut ready: impl FnMut() -> bool) -> bool {
        let start = Instant::now();
        self.spun_in_vain = false;
        if !self.would_spin(start) {
            return false;
        }
        let (mut last, mut spent) = (start, Duration::ZERO);
        while !ready() {
            if spent > self.limit {
                self.spun_in_vain = true;
                self.note_long_wait();
                return false;
            }
            // The awaited thread may need this very core, so a spin always yields.
            std::thread::yield_now();
            let now = Instant::now();
            spent += self.note_yield(now, now - last);
            last = now;
        }
        self.note_short_wait();
        true
    }

    /// Runs `sleep`, and learns from its length whether a spin would have paid.
    pub fn sleep(&mut self, sleep: impl FnOnce()) {
        let start = Instant::now();
        sleep();
        self.note_sleep(start.elapsed());
    }

    /// Ends a wait whose sleep says little about a spin, because it includes the wake-ups of other
    /// threads. It counts as short unless a spin has failed, so a new spin is tried now and then.
    pub fn note_untimed_sleep(&mut self) {
        self.note_sleep(Duration::ZERO);
    }

    fn note_sleep(&mut self, took: Duration) {
        match std::mem::take(&mut self.spun_in_vain) {
            true => {}
            false if took <= self.limit => self.note_short_wait(),
            false => self.note_long_wait(),
        }
    }

    fn note_short_wait(&mut self) {
        self.credit = (self.credit + 1).min(2 * LONG_WAIT_COST);
    }

    fn note_long_wait(&mut self) {
        self.credit = self.credit.saturating_sub(LONG_WAIT_COST);
    }

    /// Returns how much of the spin's limit the yield used up.
    fn note_yield(&mut self, now: Instant, took: Duration) -> Duration {
        if took <= LOST_SLICE {
            self.spun_since_lost_slice = self.spun_since_lost_slice.saturating_add(took);
            return took.min(ONE_TURN);
        }
        // A thread that wants the CPU takes slice after slice. A hypervisor that takes one now and
        // then does not, and sleeping is at its dearest there.
        if std::mem::take(&mut self.spun_since_lost_slice) < LOST_SLICE {
            self.paused_until = Some(now + PAUSE);
        }
        took
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SHORT: Duration = Duration::from_micros(20);
    const LONG: Duration = Duration::from_micros(300);

    /// Whether each of the `waits` would begin with a spin.
    fn spins_in(spinner: &mut Spinner, waits: &[Duration]) -> Vec<bool> {
        let spins = |&wait| {
            let spins = spinner.would_spin(Instant::now());
            spinner.note_sleep(wait);
            spins
        };
        waits.iter().map(spins).collect()
    }

    fn with_full_credit(limit: Duration) -> Spinner {
        Spinner { credit: 2 * LONG_WAIT_COST, ..Spinner::new(limit) }
    }

    #[test]
    fn a_zero_limit_never_spins() {
        assert!(!with_full_credit(Duration::ZERO).spin_until(|| true));
    }

    #[test]
    fn calls_with_pauses_never_spin() {
        let waits = [LONG, SHORT, SHORT, SHORT].repeat(100);
        assert!(!spins_in(&mut Spinner::new(DEFAULT_LIMIT), &waits).contains(&true));
    }

    #[test]
    fn bursts_spin_after_their_first_few_calls_and_through_their_pauses() {
        let waits = [&[SHORT; 20][..], &[LONG]].concat().repeat(10);
        let spins = spins_in(&mut Spinner::new(DEFAULT_LIMIT), &waits);
        assert_eq!(spins.iter().rposition(|spins| !spins), Some(7));
    }

    #[test]
    fn a_stream_that_ends_costs_two_spins() {
        let spins = spins_in(&mut with_full_credit(DEFAULT_LIMIT), &[LONG; 4]);
        assert_eq!(spins, [true, true, false, false]);
    }

    #[test]
    fn a_failed_spin_is_paid_for_once_and_earns_nothing() {
        let mut spinner = with_full_credit(Duration::from_nanos(1));
        assert!(!spinner.spin_until(|| false));
        spinner.note_untimed_sleep();
        assert_eq!(spinner.credit, LONG_WAIT_COST);
    }

    #[test]
    fn only_slices_that_are_lost_in_close_succession_pause_spinning() {
        let mut spinner = with_full_credit(DEFAULT_LIMIT);
        let (now, slice) = (Instant::now(), Duration::from_millis(3));
        spinner.note_yield(now, slice);
        spinner.note_yield(now, LOST_SLICE);
        spinner.note_yield(now, slice);
        assert!(spinner.would_spin(now));

        spinner.note_yield(now, slice);
        assert!(!spinner.would_spin(now));
        assert!(spinner.would_spin(now + PAUSE));
    }

    #[test]
    fn the_turns_of_other_spinners_do_not_use_up_a_spin() {
        let (mut spinner, now) = (Spinner::new(DEFAULT_LIMIT), Instant::now());
        assert_eq!(spinner.note_yield(now, ONE_TURN * 16), ONE_TURN);
        assert_eq!(spinner.note_yield(now, LOST_SLICE * 2), LOST_SLICE * 2);
    }

    #[test]
    fn only_a_number_or_off_is_a_limit() {
        assert_eq!(parse_limit("30"), Some(Duration::from_micros(30)));
        assert_eq!(parse_limit("off"), Some(Duration::ZERO));
        assert_eq!([parse_limit(""), parse_limit("30us")], [None, None]);
    }
}
