//! How a spinning thread shares the CPUs with the daemon.
//!
//! A daemon on another CPU answers most requests sooner than a task switch takes. So in a stream of
//! such requests, as with oneway calls, a thread keeps its CPU for several in a row.
//!
//! The thread is the user's, whose seccomp filter may forbid scheduling calls, so it is never moved.

use std::time::{Duration, Instant};

use rustix::thread::sched_getcpu;

use softbinder_wire::mailbox::Response;
use softbinder_wire::spin::ONE_TURN;

/// Requests in a row without a yield, which leaves a waiting peer well within its own spin.
const BURST: u32 = 16;
/// How long a daemon on another CPU takes over a request, with some to spare.
const PROMPT_ANSWER: Duration = Duration::from_micros(4);

#[derive(Default)]
pub(crate) struct Placement {
    /// Whether the last answer came from this thread's own CPU.
    was_beside_daemon: bool,
    /// Whether the last answer came from another CPU, and needed no other thread.
    was_prompt: bool,
    burst: u32,
}

impl Placement {
    /// Waits without yielding, if the answer is likely to come at once. Returns whether it did.
    #[inline]
    pub(crate) fn hold_cpu_until(&mut self, answered: impl Fn() -> bool) -> bool {
        if !std::mem::take(&mut self.was_prompt) || self.burst == BURST {
            self.burst = 0;
            return false;
        }
        self.burst += 1;
        look_for(PROMPT_ANSWER, answered)
    }

    /// `answered`, for a spin. A CPU that comes back within one turn comes from a peer that has
    /// just asked the daemon to answer this thread, so that look lingers: another yield would miss
    /// the answer by a moment, and cost two task switches.
    #[inline]
    pub(crate) fn lingering(&self, answered: impl Fn() -> bool) -> impl FnMut() -> bool {
        let (apart, start, mut looks) = (!self.was_beside_daemon, Instant::now(), 0u64);
        move || {
            looks += 1;
            answered()
                || apart
                    && looks == 2
                    && start.elapsed() < ONE_TURN
                    && look_for(PROMPT_ANSWER, &answered)
        }
    }

    /// Notes a wait that ended without sleep.
    #[inline]
    pub(crate) fn after_spin(&mut self, response: Response) {
        self.was_beside_daemon = sched_getcpu() == response.cpu as usize;
        self.was_prompt = !self.was_beside_daemon && response.blocked == 0;
    }
}

fn look_for(limit: Duration, answered: impl Fn() -> bool) -> bool {
    let start = Instant::now();
    while !answered() && start.elapsed() < limit {
        std::hint::spin_loop();
    }
    answered()
}
