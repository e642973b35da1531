//! Getting the supervisor off the CPU of the threads that it serves.
//!
//! A notification's answer wakes its thread on the supervisor's CPU, so all parties start out on
//! one. Once they spin, the scheduler is slow to part them. The programs' affinity is their own
//! business, so it is the supervisor that moves.

use rustix::thread::{sched_getaffinity, sched_getcpu, sched_setaffinity};

/// Posts in a row from the supervisor's CPU that make a move worth its cost.
const PATIENCE: u32 = 64;

#[derive(Default)]
pub(super) struct Placement {
    posts_from_own_cpu: u32,
}

impl Placement {
    pub(super) fn note_post(&mut self, cpu: u64) {
        let own = sched_getcpu();
        self.posts_from_own_cpu = if cpu == own as u64 { self.posts_from_own_cpu + 1 } else { 0 };
        if self.posts_from_own_cpu == PATIENCE {
            self.posts_from_own_cpu = 0;
            if let Ok(allowed) = sched_getaffinity(None) {
                let mut other = allowed;
                other.unset(own);
                if sched_setaffinity(None, &other).is_ok() {
                    let _ = sched_setaffinity(None, &allowed);
                }
            }
        }
    }
}
