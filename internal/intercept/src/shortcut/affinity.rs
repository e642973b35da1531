//! Getting the supervisor off the CPU of the threads that it serves.
//!
//! A notification's answer wakes its thread on the supervisor's CPU, so all parties start out on
//! one. Once they spin, the scheduler is slow to part them. The programs' affinity is their own
//! business, so it is the supervisor that moves.
//!
//! Where the other CPUs are taken, or a hypervisor is slow to run them, a move stalls all parties
//! and soon brings them back together. Then the next one waits longer.

use rustix::thread::sched_getcpu;
use softbinder_wire::spin::leave_cpu;

/// Requests in a row from the supervisor's CPU that make a move worth its cost.
const LEAST_THRESHOLD: u32 = 64;
const MOST_THRESHOLD: u32 = 4096;
/// Requests from other CPUs after which a move has paid off.
const PAID_OFF: u32 = 1024;

pub(super) struct CpuSeparation {
    threshold: u32,
    requests_beside: u32,
    /// Since the last move.
    requests_apart: u32,
}

impl CpuSeparation {
    pub(super) fn new() -> Self {
        Self { threshold: LEAST_THRESHOLD, requests_beside: 0, requests_apart: 0 }
    }

    pub(super) fn note_request(&mut self, cpu: u64) {
        let own = sched_getcpu();
        if self.calls_for_move(cpu == own as u64) {
            leave_cpu(own, |allowed| allowed > 1);
        }
    }

    fn calls_for_move(&mut self, is_beside: bool) -> bool {
        if !is_beside {
            (self.requests_beside, self.requests_apart) =
                (0, self.requests_apart.saturating_add(1));
            if self.requests_apart == PAID_OFF {
                self.threshold = LEAST_THRESHOLD;
            }
            return false;
        }
        self.requests_beside += 1;
        let is_due = self.requests_beside >= self.threshold;
        if is_due {
            *self = Self { threshold: (self.threshold * 2).min(MOST_THRESHOLD), ..Self::new() };
        }
        is_due
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn requests_until_move(separation: &mut CpuSeparation) -> u32 {
        (1..).find(|_| separation.calls_for_move(true)).unwrap()
    }

    #[test]
    fn moves_come_more_rarely_until_one_pays_off() {
        let mut separation = CpuSeparation::new();
        assert_eq!(requests_until_move(&mut separation), LEAST_THRESHOLD);
        assert_eq!(requests_until_move(&mut separation), 2 * LEAST_THRESHOLD);
        assert!((0..PAID_OFF).all(|_| !separation.calls_for_move(false)));
        assert_eq!(requests_until_move(&mut separation), LEAST_THRESHOLD);
    }
}
