//! The moves that write no commands: other ioctls, polls, opens, signals and deaths.

use anyhow::Result;
use softbinder_abi::kernel::ioctl::*;
use softbinder_abi::kernel::{object, payload_size};

use super::Generator;
use super::knowledge::Frame;
use super::mix::Move;
use crate::scenario::*;

/// Fills an argument's output fields, so that one which the driver leaves alone shows.
const NOISE: u32 = 7;
const UNKNOWN_IOCTL: u32 = 0x4004_6263;
const VERSION_OF_WRONG_SIZE: u32 = 0xc008_6209;

impl Generator<'_> {
    pub(super) fn make_without_commands(&mut self, actor: Actor, chosen: Move) -> Result<()> {
        // Also the number after the last process, which is none.
        let process = self.rng.u32(..=u32::from(self.process_count()));
        let (request, words) = match chosen {
            Move::Poll => return self.act(actor, Action::Poll).map(drop),
            Move::Die => return self.die(actor),
            Move::Signal => return self.signal(),
            Move::Reopen => {
                let closed = self.actors.iter().find(|&&other| !self.known.is_open(other));
                return closed.copied().map_or(Ok(()), |closed| self.open(closed));
            }
            Move::BecomeManager => return self.become_manager(actor),
            Move::Freeze => {
                self.expect_news();
                let endless = if self.mix.has(Move::Sleep) { ENDLESS_MS } else { 0 };
                let timeout = self.pick(&[0, 0, 0, 0, 0, 0, 1, endless]);
                (BINDER_FREEZE, vec![process, self.pick(&[0, 0, 1, 1, 2]), timeout])
            }
            Move::FrozenInfo => (BINDER_GET_FROZEN_INFO, vec![process, NOISE, NOISE]),
            Move::MaxThreads => (BINDER_SET_MAX_THREADS, vec![self.rng.u32(..4)]),
            Move::SpamDetection => {
                (BINDER_ENABLE_ONEWAY_SPAM_DETECTION, vec![self.pick(&[0, 1, 1, 1, 2])])
            }
            Move::ThreadExit => {
                for frame in std::mem::take(self.known.thread(actor)).stack {
                    if let Frame::Serving { caller } = frame {
                        self.agenda.push_back((caller, Move::Read));
                    }
                }
                (BINDER_THREAD_EXIT, vec![0])
            }
            Move::NodeInfo if self.rng.bool() => {
                (BINDER_GET_NODE_DEBUG_INFO, vec![self.rng.u32(..5), 0, NOISE, NOISE, NOISE, NOISE])
            }
            Move::NodeInfo => {
                let mut words = vec![self.handle(actor), 0, 0, 0, 0, 0];
                words[self.rng.usize(1..6)] = self.slip().into();
                (BINDER_GET_NODE_INFO_FOR_REF, words)
            }
            Move::OddIoctl => {
                let requests = [
                    BINDER_VERSION,
                    BINDER_SET_IDLE_TIMEOUT,
                    BINDER_SET_IDLE_PRIORITY,
                    UNKNOWN_IOCTL,
                    VERSION_OF_WRONG_SIZE,
                ];
                let request = self.pick(&requests);
                (request, vec![NOISE; payload_size(request) / 4])
            }
            Move::ExtendedError => (BINDER_GET_EXTENDED_ERROR, vec![NOISE; 3]),
            _ => unreachable!("{chosen:?} writes commands"),
        };
        self.act(actor, Action::Ioctl { request, words }).map(drop)
    }

    fn die(&mut self, actor: Actor) -> Result<()> {
        if !self.may_die(actor.process) {
            return Ok(());
        }
        let killed = self.chance(10);
        self.play(Step::Die { process: actor.process, killed })?;
        self.expect_news();
        Ok(())
    }

    fn signal(&mut self) -> Result<()> {
        let blocked = self.actors.iter().copied().filter(|&actor| self.known.is_blocked(actor));
        let Some(actor) = self.rng.choice(Vec::from_iter(blocked)) else { return Ok(()) };
        if self.runner.can_play(&Step::Signal(actor)) {
            self.play(Step::Signal(actor))?;
            let next = self.pick(&[Move::Sleep, Move::Read]);
            self.agenda.push_back((actor, next));
        }
        Ok(())
    }

    fn become_manager(&mut self, actor: Actor) -> Result<()> {
        let ptr = self.rng.u32(..5);
        let (request, words) = if self.chance(30) {
            (BINDER_SET_CONTEXT_MGR, vec![0])
        } else {
            let flags = self.object_flags(actor);
            (
                BINDER_SET_CONTEXT_MGR_EXT,
                vec![object::BINDER_TYPE_BINDER, flags, ptr, 0, 10 * ptr, 0],
            )
        };
        if let Answer::Ioctl { errno: 0, .. } = self.act(actor, Action::Ioctl { request, words })? {
            self.known.managers.insert(actor.context, actor.process);
        }
        Ok(())
    }
}
