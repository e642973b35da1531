//! The character of one scenario.

use fastrand::Rng;

/// A kind of step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Move {
    Read,
    /// A blocking read.
    Sleep,
    Call,
    Oneway,
    Reply,
    Flood,
    Swarm,
    Update,
    /// Changes a handle's counts.
    Count,
    Free,
    WatchDeath,
    WatchFreeze,
    Freeze,
    FrozenInfo,
    Looper,
    MaxThreads,
    SpamDetection,
    ThreadExit,
    Die,
    Reopen,
    BecomeManager,
    Poll,
    ExtendedError,
    NodeInfo,
    OddCommand,
    OddIoctl,
    /// Interrupts a blocked call.
    Signal,
}

/// Features: the share of scenarios that have each, and the weights of its moves.
const FEATURES: &[(u32, &[(Move, u32)])] = {
    use Move::*;
    &[
        (100, &[(Read, 8), (Call, 12), (Oneway, 6), (Reply, 1), (Free, 3)]),
        (50, &[(Count, 12), (NodeInfo, 4)]),
        (40, &[(WatchDeath, 14), (Die, 1)]),
        (30, &[(WatchFreeze, 12), (Freeze, 7)]),
        (25, &[(Freeze, 6), (FrozenInfo, 4), (Update, 5)]),
        (20, &[(Flood, 4), (Swarm, 1), (SpamDetection, 1), (Free, 5)]),
        (35, &[(ThreadExit, 3)]),
        (30, &[(Die, 2), (Reopen, 3), (BecomeManager, 2)]),
        (30, &[(Looper, 6), (MaxThreads, 1)]),
        (60, &[(ExtendedError, 4)]),
        (25, &[(OddCommand, 4), (OddIoctl, 2)]),
    ]
};

/// How often one scenario does what. Plain numbers are percentages.
pub struct Mix {
    weights: Vec<(Move, u32)>,
    /// Following the agenda.
    pub orderliness: u32,
    /// Acknowledging, acquiring and freeing at the next opportunity.
    pub diligence: u32,
    /// Calling on instead of replying.
    pub nesting: u32,
    /// Getting a detail wrong.
    pub slips: u32,
    /// Reading with little room.
    pub short_reads: u32,
    /// Payloads with local objects and handles.
    pub objects: u32,
    /// Payloads with descriptors.
    pub files: u32,
    /// Payloads with scatter-gather buffers.
    pub scatter: u32,
    /// Payloads that take a good part of an area.
    pub bulk: u32,
    /// Objects that ask for their callers' security context.
    pub security: u32,
    /// Ioctls that start with consumed counts above zero.
    pub resumes: u32,
    /// Processes that run as another user.
    pub other_users: u32,
    /// Opens without a mapping.
    pub unmapped: u32,
    /// Whether the first process opens its devices twice.
    pub opens_twice: bool,
}

impl Mix {
    pub fn draw(rng: &mut Rng) -> Self {
        let mut weights = Vec::new();
        for (share, moves) in FEATURES {
            if rng.u32(..100) < *share {
                weights.extend(*moves);
            }
        }
        // Never both: the kernel sleeps when it releases a thread that has polled, so a reader
        // woken earlier in that release would race with the rest of it.
        match rng.u32(..100) {
            0..8 => weights.extend([(Move::Sleep, 14), (Move::Signal, 4)]),
            8..25 => weights.push((Move::Sleep, 14)),
            25..50 => weights.push((Move::Poll, 8)),
            _ => {}
        }
        // Never with blocked calls, which can take a kill to end.
        let opens_twice = rng.u32(..100) < 12 && !weights.iter().any(|it| it.0 == Move::Sleep);
        let mut one_of = |choices: &[u32]| choices[rng.usize(..choices.len())];
        Self {
            weights,
            orderliness: one_of(&[40, 70, 90]),
            diligence: one_of(&[20, 60, 95]),
            nesting: one_of(&[10, 30, 65]),
            slips: one_of(&[0, 1, 3, 10]),
            short_reads: one_of(&[0, 5, 30]),
            objects: one_of(&[15, 40, 80]),
            files: one_of(&[0, 0, 30]),
            scatter: one_of(&[0, 0, 10, 60]),
            bulk: one_of(&[0, 5, 30]),
            security: one_of(&[0, 0, 0, 25]),
            resumes: one_of(&[0, 0, 0, 15]),
            other_users: one_of(&[0, 0, 0, 0, 0, 0, 0, 40]),
            unmapped: one_of(&[0, 0, 0, 0, 0, 0, 0, 0, 0, 30]),
            opens_twice,
        }
    }

    pub fn has(&self, wanted: Move) -> bool {
        self.weights.iter().any(|&(kind, _)| kind == wanted)
    }

    pub fn choose(&self, rng: &mut Rng) -> Move {
        let mut left = rng.u32(..self.weights.iter().map(|(_, weight)| weight).sum::<u32>());
        for &(kind, weight) in &self.weights {
            match left.checked_sub(weight) {
                Some(rest) => left = rest,
                None => return kind,
            }
        }
        unreachable!("the draw is below the sum of the weights")
    }
}
