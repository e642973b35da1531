//! Follows how many references each process holds.

use std::time::Duration;

use rustc_hash::FxHashMap;
use softbinder_inspect_protocol::snapshot::Process;

/// A rise by fewer references than this is ordinary.
const NOTABLE_RISE: u64 = 100;
/// A rise must outlast this, which the references of one large call do not.
const LASTING: Duration = Duration::from_secs(1);
/// A count that has not risen for this long has found its level.
const LEVELLED: Duration = Duration::from_secs(300);

/// By process id.
#[derive(Default)]
pub struct Trends(FxHashMap<u64, Trend>);

#[derive(Clone, Copy, Default)]
struct Trend {
    /// The count before the present rise.
    base: u64,
    peak: u64,
    last_rise: Duration,
    notable_since: Option<Duration>,
}

/// A notable rise in the references of a process.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Growth {
    /// An index into the snapshot's processes.
    pub process: usize,
    pub from: u64,
    pub is_lasting: bool,
}

impl Trends {
    /// Takes a sample of all processes.
    pub fn update(&mut self, processes: &[Process], now: Duration) -> Vec<Growth> {
        let before = std::mem::take(&mut self.0);
        let mut growths = Vec::new();
        // A servicemanager holds one reference for each service, which is its job.
        let watched = |(_, it): &(_, &Process)| it.references_held > 0 && !it.is_context_manager;
        for (index, process) in processes.iter().enumerate().filter(watched) {
            let trend = before.get(&process.id).copied().unwrap_or_default();
            let trend = trend.after(process.references_held, now);
            if let Some(since) = trend.notable_since {
                growths.push(Growth {
                    process: index,
                    from: trend.base,
                    is_lasting: now - since >= LASTING,
                });
            }
            if trend.peak > 0 {
                self.0.insert(process.id, trend);
            }
        }
        growths
    }
}

impl Trend {
    fn after(mut self, count: u64, now: Duration) -> Self {
        if count > self.peak {
            (self.peak, self.last_rise) = (count, now);
        }
        let has_given_back_half = count <= self.base.midpoint(self.peak);
        let has_levelled = self.notable_since.is_some() && now - self.last_rise > LEVELLED;
        if has_given_back_half || has_levelled {
            return Self { base: count, peak: count, last_rise: now, notable_since: None };
        }
        if count >= self.base + NOTABLE_RISE {
            self.notable_since.get_or_insert(now);
        }
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether a process with these counts, at these seconds, ends up flagged.
    fn is_flagged(samples: impl IntoIterator<Item = (u64, u64)>) -> bool {
        let mut trends = Trends::default();
        let growths = samples.into_iter().map(|(second, references_held)| {
            let process = Process { references_held, ..Process::default() };
            trends.update(&[process], Duration::from_secs(second))
        });
        growths.last().unwrap().iter().any(|growth| growth.is_lasting)
    }

    #[test]
    fn a_slow_leak_and_a_fast_one_are_flagged() {
        assert!(is_flagged((1..200).map(|step| (step * 600, step)).chain([(119_401, 199)])));
        assert!(is_flagged([(0, 500), (1, 500)]));
    }

    #[test]
    fn a_burst_a_sawtooth_and_a_plateau_are_not() {
        assert!(!is_flagged([(0, 2), (1, 500)]));
        assert!(!is_flagged([(0, 2), (1, 500), (2, 500), (3, 40)]));
        assert!(!is_flagged((0..100).map(|second| (second, 10 + second % 2 * 60))));
        assert!(!is_flagged([(0, 500), (1, 500), (400, 500), (401, 510)]));
    }
}
