//! [`EventFlag`]: the futex on which the ends of a queue wait for each other.

use std::num::NonZeroU32;
use std::sync::atomic::Ordering;
use std::time::Duration;
use std::{fmt, io};

use rustix::io::Errno;
use rustix::thread::futex::{self, Flags};
use rustix::time::{ClockId, Timespec, clock_gettime};

use super::region::Region;
use crate::Result;
use crate::parcel::bad_value;

/// Up to 32 events that threads of any process signal and await.
///
/// Blocking reads and writes use the two named bits. An interface may give its own meaning to all.
pub struct EventFlag(pub(super) Region);

impl EventFlag {
    /// What a blocking read signals.
    pub const NOT_FULL: u32 = 1;
    /// What a blocking write signals.
    pub const NOT_EMPTY: u32 = 2;

    /// Sets `bits`, and wakes those who wait for any of them. A bit stays set until a wait takes it.
    pub fn wake(&self, bits: u32) -> Result<()> {
        let word = self.0.word();
        // Nobody sleeps for a bit that was set already.
        if let Some(fresh) = NonZeroU32::new(bits & !word.fetch_or(bits, Ordering::SeqCst)) {
            futex::wake_bitset(word, Flags::empty(), i32::MAX as u32, fresh)
                .map_err(io::Error::from)?;
        }
        Ok(())
    }

    /// Waits until any of `bits` is set, and clears and returns those. Gives 0 after `timeout`.
    pub fn wait(&self, bits: u32, timeout: Option<Duration>) -> Result<u32> {
        let wanted = NonZeroU32::new(bits).ok_or_else(|| bad_value("a wait needs a bit"))?;
        let from_now = |left| clock_gettime(ClockId::Monotonic).checked_add(left);
        let deadline = timeout.and_then(|left| Timespec::try_from(left).ok()).and_then(from_now);
        let word = self.0.word();
        loop {
            let seen = word.fetch_and(!bits, Ordering::SeqCst);
            if seen & bits != 0 {
                return Ok(seen & bits);
            }
            match futex::wait_bitset(word, Flags::empty(), seen, deadline.as_ref(), wanted) {
                Ok(()) | Err(Errno::AGAIN | Errno::INTR) => {}
                Err(Errno::TIMEDOUT) => return Ok(0),
                Err(errno) => return Err(io::Error::from(errno).into()),
            }
        }
    }
}

impl fmt::Debug for EventFlag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "EventFlag({:#x})", self.0.word().load(Ordering::Relaxed))
    }
}
