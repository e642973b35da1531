//! Holds one driver against another's transcript.

use std::fmt;

use anyhow::{Context as _, Result};

use crate::play::Runner;
use crate::scenario::{Outcome, Step, Transcript};

/// How many steps before a difference its report shows.
const LEAD_IN: usize = 12;

/// The first step that two drivers answer differently.
#[derive(Debug)]
pub struct Difference {
    /// The reference's transcript, which ends with that step.
    pub expected: Transcript,
    /// What the other driver answered.
    pub found: Outcome,
}

/// Plays the steps of `expected` until an answer differs.
pub fn replay(expected: &Transcript, runner: &mut Runner) -> Result<Option<Difference>> {
    let seed = expected.seed;
    let mut difference = None;
    for (index, (step, outcome)) in expected.turns.iter().enumerate() {
        let found =
            runner.play(step).with_context(|| format!("seed {seed}, step {index}: {step}"))?;
        if found != *outcome {
            let expected = Transcript { seed, turns: expected.turns[..=index].to_vec() };
            difference = Some(Difference { expected, found });
            break;
        }
    }
    runner.reset().with_context(|| format!("at the end of seed {seed}"))?;
    Ok(difference)
}

/// Leaves out steps for as long as `reference` and `other` still differ.
pub fn shrink(
    mut smallest: Difference,
    reference: &mut Runner,
    other: &mut Runner,
) -> Result<Difference> {
    let mut gap = smallest.expected.turns.len() / 2;
    while gap > 0 {
        let mut end = smallest.expected.turns.len() - 1;
        while end > 0 {
            let start = end.saturating_sub(gap);
            let turns = &smallest.expected.turns;
            let steps = turns[..start].iter().chain(&turns[end..]).map(|(step, _)| step);
            let expected = transcribe(smallest.expected.seed, steps, reference)?;
            if let Some(smaller) = replay(&expected, other)? {
                smallest = smaller;
            }
            end = start.min(smallest.expected.turns.len() - 1);
        }
        gap /= 2;
    }
    Ok(smallest)
}

fn transcribe<'a>(
    seed: u64,
    steps: impl Iterator<Item = &'a Step>,
    runner: &mut Runner,
) -> Result<Transcript> {
    let turns = steps.map(|step| Ok((step.clone(), runner.play(step)?))).collect::<Result<_>>()?;
    runner.reset()?;
    Ok(Transcript { seed, turns })
}

/// Shows the last few steps; with `{:#}`, all of them.
impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Transcript { seed, turns } = &self.expected;
        let last = turns.len() - 1;
        writeln!(f, "seed {seed} differs at step {last}")?;
        let first = if f.alternate() { 0 } else { last.saturating_sub(LEAD_IN) };
        for (index, (step, outcome)) in turns.iter().enumerate().skip(first) {
            writeln!(f, "{index:4} {step}")?;
            let label = if index == last { "expected:" } else { "       ->" };
            writeln!(f, "{label} {outcome}")?;
        }
        writeln!(f, "   found: {}", self.found)
    }
}
