//! Whose turn it is to be looked at for signals, of which the kernel gives no notice.
//!
//! A look reads a file in `/proc`, on the thread that serves all calls. So looks are rationed, and
//! with many sleeping threads a signal is noticed later, rather than every call being slower.

use std::time::{Duration, Instant};

use crate::backoff::Backoff;

/// What a look uses of the ration. It takes about a fiftieth of that.
const TIME_PER_LOOK: Duration = Duration::from_millis(1);
/// The most looks for which a call may have to wait.
const LOOKS_PER_ROUND: usize = 16;

pub(super) struct Rounds {
    next: Instant,
}

impl Rounds {
    pub(super) fn new() -> Self {
        Self { next: Instant::now() }
    }

    /// Those of `sleepers` to look at now. Half of a round goes to those that fell asleep last, so
    /// that a crowd of idle threads does not delay the signals of busy ones.
    pub(super) fn choose<T>(
        &mut self,
        now: Instant,
        sleepers: impl Iterator<Item = (T, Backoff)>,
    ) -> Vec<T> {
        if now < self.next {
            return Vec::new();
        }
        let mut due: Vec<_> = sleepers.filter(|(_, look)| look.due <= now).collect();
        if due.len() > LOOKS_PER_ROUND {
            let half = LOOKS_PER_ROUND / 2;
            due.select_nth_unstable_by_key(half, |(_, look)| (look.interval(), look.due));
            due[half..].select_nth_unstable_by_key(half, |(_, look)| look.due);
            due.truncate(LOOKS_PER_ROUND);
        }
        self.next = now + TIME_PER_LOOK * due.len() as u32;
        due.into_iter().map(|(sleeper, _)| sleeper).collect()
    }

    /// When the next round is, if its first look is `due` then.
    pub(super) fn next(&self, due: Instant) -> Instant {
        self.next.max(due)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Lets `milliseconds` pass, and gives the number of looks at each sleeper.
    fn play(rounds: &mut Rounds, sleepers: &mut [Backoff], milliseconds: u64) -> Vec<u64> {
        let (start, mut looks) = (rounds.next, vec![0; sleepers.len()]);
        for now in (0..milliseconds).map(|passed| start + Duration::from_millis(passed)) {
            for chosen in rounds.choose(now, sleepers.iter().copied().enumerate()) {
                assert!(sleepers[chosen].take_turn(now));
                looks[chosen] += 1;
            }
        }
        looks
    }

    #[test]
    fn a_crowd_shares_the_ration_and_lets_a_newcomer_go_first() {
        let (mut crowd, mut rounds) = (vec![Backoff::new(); 480], Rounds::new());
        play(&mut rounds, &mut crowd, 10_000);

        let looks = play(&mut rounds, &mut crowd, 480);
        assert!(looks.iter().all(|&count| count == 1), "{looks:?}");

        let mut newcomer = Backoff::new();
        newcomer.due = rounds.next;
        crowd.push(newcomer);
        assert_eq!(play(&mut rounds, &mut crowd, 1).last(), Some(&1));
    }
}
