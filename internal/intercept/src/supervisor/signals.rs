//! Whose turn it is to be looked at for signals, of which the kernel gives no notice.
//!
//! A look reads a file in `/proc`, on the thread that serves all calls. So looks are rationed, and
//! with many sleeping threads a signal is noticed later, rather than every call being slower.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use softbinder_driver::relay::CallId;

/// The milliseconds before each look at a call. The last pause repeats.
const PAUSES: [u64; 5] = [5, 10, 20, 50, 100];
/// What a look uses of the ration. It takes about a fiftieth of that.
const TIME_PER_LOOK: Duration = Duration::from_millis(1);
/// The most looks for which a call may have to wait.
const LOOKS_PER_ROUND: usize = 16;

pub(super) struct Rounds {
    /// For each pause, the calls that are in it and when it ends. Some may have returned.
    queues: [VecDeque<(Instant, CallId)>; PAUSES.len()],
    rest_until: Instant,
}

impl Rounds {
    pub(super) fn new() -> Self {
        Self { queues: Default::default(), rest_until: Instant::now() }
    }

    pub(super) fn add(&mut self, call: CallId, now: Instant) {
        self.enqueue(0, call, now);
    }

    /// When the next round is, unless no call is left.
    pub(super) fn next(&self) -> Option<Instant> {
        self.fronts().map(|(_, due)| due.max(self.rest_until)).min()
    }

    /// The calls to look at now. Every other look goes to those that came last, so that a crowd of
    /// idle threads does not delay the signals of busy ones.
    pub(super) fn take(
        &mut self,
        now: Instant,
        is_pending: impl Fn(CallId) -> bool,
    ) -> Vec<CallId> {
        let mut chosen = Vec::new();
        if now < self.rest_until {
            return chosen;
        }
        while chosen.len() < LOOKS_PER_ROUND {
            let due = self.fronts().filter(|&(_, due)| due <= now);
            let turn = match chosen.len() % 2 {
                0 => due.min_by_key(|&(pause, _)| pause),
                _ => due.min_by_key(|&(_, due)| due),
            };
            let Some((pause, _)) = turn else { break };
            if let Some((_, call)) = self.queues[pause].pop_front().filter(|it| is_pending(it.1)) {
                self.enqueue((pause + 1).min(PAUSES.len() - 1), call, now);
                chosen.push(call);
            }
        }
        // No timer is to be set for a call that has returned.
        for queue in &mut self.queues {
            while queue.pop_front_if(|&mut (_, call)| !is_pending(call)).is_some() {}
        }
        self.rest_until = now + TIME_PER_LOOK * chosen.len() as u32;
        chosen
    }

    fn enqueue(&mut self, pause: usize, call: CallId, now: Instant) {
        self.queues[pause].push_back((now + Duration::from_millis(PAUSES[pause]), call));
    }

    /// For each pause that has calls, when it ends for the first of them.
    fn fronts(&self) -> impl Iterator<Item = (usize, Instant)> {
        self.queues.iter().enumerate().filter_map(|(pause, queue)| Some((pause, queue.front()?.0)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The looks of the rounds in the next `milliseconds`.
    fn play(rounds: &mut Rounds, milliseconds: u64) -> Vec<u64> {
        let end = rounds.next().unwrap() + Duration::from_millis(milliseconds);
        let mut looks = Vec::new();
        while let Some(now) = rounds.next().filter(|&now| now < end) {
            looks.extend(rounds.take(now, |_| true).iter().map(|call| call.0));
        }
        looks
    }

    #[test]
    fn a_crowd_shares_the_ration_and_lets_a_newcomer_go_first() {
        let (mut rounds, start) = (Rounds::new(), Instant::now());
        (0..480).for_each(|call| rounds.add(CallId(call), start));
        play(&mut rounds, 10_000);

        let mut looks = play(&mut rounds, 480);
        looks.sort_unstable();
        assert_eq!(looks, Vec::from_iter(0..480));

        rounds.add(CallId(1000), rounds.next().unwrap() - Duration::from_millis(PAUSES[0]));
        assert_eq!(play(&mut rounds, 1)[0], 1000);
    }

    #[test]
    fn calls_that_have_returned_cost_no_look_and_no_further_round() {
        let (mut rounds, start) = (Rounds::new(), Instant::now());
        (0..1000).for_each(|call| rounds.add(CallId(call), start));
        assert_eq!(rounds.take(rounds.next().unwrap(), |_| false), []);
        assert_eq!(rounds.next(), None);
    }
}
