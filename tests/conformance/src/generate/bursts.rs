//! Runs of calls that reach states which single moves hardly would.

use anyhow::Result;
use softbinder_abi::kernel::bc::{BC_REPLY, BC_TRANSACTION, BC_TRANSACTION_SG};
use softbinder_abi::kernel::{TransactionFlags, ioctl};

use super::Generator;
use super::knowledge::code_of;
use super::mix::Move;
use super::moves::ONE_WAY;
use crate::scenario::*;

impl Generator<'_> {
    /// Enough oneway calls to fill their half of an area.
    pub(super) fn flood(&mut self, actor: Actor) -> Vec<Command> {
        let handle = self.handle(actor);
        let owner = self.known.owner(actor, handle);
        let area_size = self.known.area_size(owner, actor.context).min(65536);
        let (count, share) = self.pick(&[(2, 10), (3, 8), (4, 20), (7, 16)]);
        let size = area_size / share - self.rng.u32(..16);
        self.agenda.push_back((actor, Move::Read));
        vec![plain(BC_TRANSACTION, actor, handle, ONE_WAY, size); count]
    }

    /// Over fifty tiny oneway calls to the context manager, after a large one from someone else.
    /// Only their number makes them spam.
    pub(super) fn swarm(&mut self, actor: Actor) -> Result<Vec<Command>> {
        let manager = self.known.owner(actor, 0);
        let area_size = self.known.area_size(manager, actor.context).min(65536);
        let is_third = |other: &Actor| {
            other.context == actor.context
                && other.process != actor.process
                && Some(other.process) != manager
        };
        if let Some(third) = self.free_actors().into_iter().find(is_third) {
            self.exchange(
                third,
                vec![plain(BC_TRANSACTION, third, 0, ONE_WAY, area_size * 5 / 16)],
            )?;
        }
        self.agenda.push_back((actor, Move::Read));
        Ok(vec![plain(BC_TRANSACTION, actor, 0, ONE_WAY, area_size / 512); 54])
    }

    /// Oneway calls that may replace each other, mostly to a frozen target.
    pub(super) fn updates(&mut self, actor: Actor) -> Result<Vec<Command>> {
        let handle = self.handle(actor);
        let owner = self.known.owner(actor, handle);
        if let Some(owner) = owner.filter(|_| self.chance(70)) {
            self.act(
                actor,
                Action::Ioctl { request: ioctl::BINDER_FREEZE, words: vec![owner.into(), 1, 0] },
            )?;
        }
        let update = |_| {
            let flags =
                ONE_WAY | if self.chance(85) { TransactionFlags::UPDATE_TXN.bits() } else { 0 };
            let transaction = Transaction { handle, flags, ..self.transaction(actor, owner, 0) };
            self.scattered_if_needed(transaction, BC_TRANSACTION, BC_TRANSACTION_SG)
        };
        Ok((0..4).map(update).collect())
    }

    /// Leaves gaps of equal sizes in two areas, and then fills some. Which gap a buffer gets
    /// depends on the shape of the allocator's tree.
    pub(super) fn fragment(&mut self, client: Actor, server: Actor) -> Result<()> {
        for calls in [self.rng.usize(8..20), 4, 3] {
            for _ in 0..calls {
                let [call, reply] = [(); 2].map(|()| self.pick(&[8, 16, 16, 16]));
                self.exchange(client, vec![plain(BC_TRANSACTION, client, 0, 0, call)])?;
                self.exchange(server, Vec::new())?;
                self.exchange(server, vec![plain(BC_REPLY, server, 0, 0, reply)])?;
            }
            for actor in [client, server] {
                let chores = &mut self.known.open(actor).chores;
                let mut some: Vec<_> = chores.extract_if(.., |_| self.rng.u8(..5) < 2).collect();
                self.rng.shuffle(&mut some);
                self.exchange(actor, some)?;
                self.known.thread(actor).stack.clear();
            }
        }
        Ok(())
    }
}

fn plain(command: u32, sender: Actor, handle: u32, flags: u32, size: u32) -> Command {
    let items = vec![Item::Bytes(size)];
    Command::Transact(
        command,
        Transaction { handle, code: code_of(sender, 0), flags, items, flaw: None },
    )
}
