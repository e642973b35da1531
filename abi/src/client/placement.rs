//! Keeping a spinning thread off the daemon's CPU, where there are only two.
//!
//! A caller, its server and the daemon then share two CPUs. It is best if the daemon has one to
//! itself: the switch between the other two then overlaps its work, and a call takes little more
//! than half as long. The scheduler sees three busy threads and leaves them as they are.

use std::time::{Duration, Instant};

use rustix::thread::{sched_getaffinity, sched_getcpu, sched_setaffinity};

/// Spins in a row on the daemon's CPU that make a move worth its cost.
const PATIENCE: u32 = 64;
/// With more threads than that, the scheduler moves some back, so do not insist.
const MOVE_INTERVAL: Duration = Duration::from_millis(20);

#[derive(Default)]
pub(super) struct Placement {
    spins_beside_daemon: u32,
    last_move: Option<Instant>,
}

impl Placement {
    /// Notes a wait that ended without sleep, with the daemon on `daemon_cpu`.
    #[inline]
    pub(super) fn after_spin(&mut self, daemon_cpu: u32) {
        let cpu = sched_getcpu();
        let beside = cpu == daemon_cpu as usize;
        self.spins_beside_daemon = if beside { self.spins_beside_daemon + 1 } else { 0 };
        if self.spins_beside_daemon == PATIENCE {
            self.spins_beside_daemon = 0;
            self.leave(cpu);
        }
    }

    /// Linux moves a thread only when its CPU is forbidden, so forbid it for a moment.
    #[cold]
    fn leave(&mut self, cpu: usize) {
        if self.last_move.is_some_and(|last| last.elapsed() < MOVE_INTERVAL) {
            return;
        }
        self.last_move = Some(Instant::now());
        if let Ok(allowed) = sched_getaffinity(None)
            && allowed.count() == 2
        {
            let mut other = allowed;
            other.unset(cpu);
            if sched_setaffinity(None, &other).is_ok() {
                let _ = sched_setaffinity(None, &allowed);
            }
        }
    }
}
