//! How long a process that has failed stays down.

use std::time::{Duration, Instant};

use softbinder::bound::Error;

const FIRST_DELAY: Duration = Duration::from_millis(100);
const LONGEST_DELAY: Duration = Duration::from_secs(30);

#[derive(Default)]
pub struct BackOff {
    /// In a row.
    pub failures: u32,
    pub until: Option<Instant>,
    /// The last failure, if it came in a launch or a callback and so is likely to come again.
    pub cause: Option<Error>,
}

impl BackOff {
    pub fn after(failures: u32, cause: Option<Error>, now: Instant) -> Self {
        Self { failures, until: Some(now + delay(failures)), cause }
    }
}

fn delay(failures: u32) -> Duration {
    let factor = 2u32.saturating_pow(failures.saturating_sub(1));
    FIRST_DELAY.saturating_mul(factor).min(LONGEST_DELAY)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_delay_doubles_up_to_its_limit() {
        let delays = [1, 2, 3, 9, 10, u32::MAX].map(|failures| delay(failures).as_millis());
        assert_eq!(delays, [100, 200, 400, 25_600, 30_000, 30_000]);
    }
}
