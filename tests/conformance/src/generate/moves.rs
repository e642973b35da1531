//! The moves that write commands and read returns.

use anyhow::Result;
use softbinder_abi::kernel::bc::*;
use softbinder_abi::kernel::{TransactionFlags, bc, br};

use super::Generator;
use super::knowledge::{Frame, code_of};
use super::mix::Move;
use crate::scenario::*;

pub(super) const ONE_WAY: u32 = TransactionFlags::ONE_WAY.bits();
const ROOMY: u16 = 256;
/// Around the sizes at which one more return fits. Below 4, the kernel writes past the buffer.
const SHORT_ROOMS: &[u16] = &[4, 8, 24, 68, 72, 75, 76, 80, 84, 96, 100, 116];
/// Two unassigned codes, a return, and `BC_ACQUIRE` with the wrong size.
const NO_COMMANDS: &[u32] = &[0, 0x6363, br::BR_NOOP, 0x4008_6305];

impl Generator<'_> {
    pub(super) fn make(&mut self, actor: Actor, chosen: Move) -> Result<()> {
        let commands = match chosen {
            Move::Read => Vec::new(),
            Move::Sleep => return self.sleep(actor),
            Move::Call => vec![self.call(actor, 0)],
            Move::Oneway => vec![self.call(actor, ONE_WAY)],
            Move::Reply => vec![self.reply(actor)],
            Move::Flood => self.flood(actor),
            Move::Swarm => self.swarm(actor)?,
            Move::Update => self.updates(actor)?,
            Move::Count => self.several(|generator| generator.count(actor)),
            Move::Free => self.several(|generator| generator.free(actor)),
            Move::WatchDeath | Move::WatchFreeze => {
                self.several(|generator| generator.watch(actor, chosen))
            }
            Move::Looper => {
                self.known.thread(actor).is_looper = true;
                let codes =
                    [BC_ENTER_LOOPER, BC_REGISTER_LOOPER, BC_REGISTER_LOOPER, BC_EXIT_LOOPER];
                vec![Command::Bare(self.pick(&codes))]
            }
            Move::OddCommand => vec![self.odd_command()],
            _ => return self.make_without_commands(actor, chosen),
        };
        self.write_read(actor, commands)
    }

    /// Writes `commands` after some chores, and usually reads.
    fn write_read(&mut self, actor: Actor, commands: Vec<Command>) -> Result<()> {
        let mut all = self.join_pool(actor);
        let mut chores = Vec::new();
        if self.chance(self.mix.diligence) {
            chores = std::mem::take(&mut self.known.open(actor).chores);
        }
        all.extend(chores.iter().cloned());
        let room = if !commands.is_empty() && self.chance(15) {
            0
        } else if self.chance(self.mix.short_reads) {
            self.pick(SHORT_ROOMS)
        } else {
            ROOMY
        };
        all.extend(commands);
        if self.chance(self.mix.resumes) {
            return self.resume(actor, all, room);
        }
        let cut = if self.slip() && self.chance(20) { self.rng.u8(1..6) } else { 0 };
        let answer =
            self.act(actor, Action::WriteRead { commands: all, cut, room, blocking: false })?;
        if let Answer::Exchange { written: 0, .. } = answer {
            self.known.open(actor).chores.splice(..0, chores);
        }
        let failed = |returned: &Return| returned.code() == br::BR_FAILED_REPLY;
        if answer.returns().iter().any(failed) && self.chance(70) {
            self.make(actor, Move::ExtendedError)?;
        }
        Ok(())
    }

    /// Writes and reads as a program does that goes on after an interruption. The commands that
    /// count as consumed come again after it, so carrying them out would show.
    fn resume(&mut self, actor: Actor, commands: Vec<Command>, room: u16) -> Result<()> {
        let skipped = self.rng.usize(..=commands.len().min(3));
        let commands = [&commands[..skipped], &commands].concat();
        let filled = self.pick(&[0, 4, 4, 8, 12, 180, 256]).min(room / 4 * 4);
        self.act(actor, Action::Resume { commands, skipped: skipped as u8, room, filled }).map(drop)
    }

    /// A blocking read, perhaps for the answer to a call or after a reply. It frees nothing: the
    /// worker could not tell when that happened.
    fn sleep(&mut self, actor: Actor) -> Result<()> {
        let mut commands = self.join_pool(actor);
        match self.known.thread(actor).stack.last().copied() {
            Some(Frame::Serving { .. }) => commands.push(self.reply(actor)),
            None if self.free_actors().len() <= 2 => return Ok(()),
            None if self.chance(25) => commands.push(self.call(actor, 0)),
            _ => {}
        }
        let action = Action::WriteRead { commands, cut: 0, room: ROOMY, blocking: true };
        if self.act(actor, action)? != Answer::Blocked && self.chance(70) {
            self.agenda.push_back((actor, Move::Sleep));
        }
        Ok(())
    }

    fn join_pool(&mut self, actor: Actor) -> Vec<Command> {
        let joins = !self.known.thread(actor).is_looper
            && self.chance(if actor.thread == 0 { 95 } else { 40 });
        self.known.thread(actor).is_looper |= joins;
        joins.then_some(Command::Bare(BC_ENTER_LOOPER)).into_iter().collect()
    }

    /// A sound call to the context manager, or its reply, that hands out objects.
    pub(super) fn introduce(&mut self, actor: Actor, command: u32) -> Result<()> {
        let slips = std::mem::take(&mut self.mix.slips);
        let mut items = vec![self.node(actor), self.node(actor)];
        if command == BC_REPLY {
            self.known.thread(actor).stack.pop();
            items.extend([self.handle_object(actor), self.handle_object(actor)]);
        } else {
            self.known.thread(actor).stack.push(Frame::Waiting);
        }
        self.mix.slips = slips;
        let transaction = Transaction { code: code_of(actor, 0), items, ..Transaction::default() };
        let mut commands = std::mem::take(&mut self.known.open(actor).chores);
        commands.push(Command::Transact(command, transaction));
        self.exchange(actor, commands).map(drop)
    }

    /// Writes just `commands`, and reads with room to spare.
    pub(super) fn exchange(&mut self, actor: Actor, commands: Vec<Command>) -> Result<Answer> {
        self.act(actor, Action::WriteRead { commands, cut: 0, room: ROOMY, blocking: false })
    }

    fn call(&mut self, actor: Actor, flags: u32) -> Command {
        let handle = self.handle(actor);
        let owner = self.known.owner(actor, handle);
        let nested = flags == 0 && !self.known.thread(actor).stack.is_empty();
        if let Some(owner) = owner {
            self.expect_work(owner, actor.context, nested);
        }
        if flags == 0 {
            self.known.thread(actor).stack.push(Frame::Waiting);
        }
        let transaction = Transaction { handle, ..self.transaction(actor, owner, flags) };
        self.scattered_if_needed(transaction, BC_TRANSACTION, BC_TRANSACTION_SG)
    }

    fn reply(&mut self, actor: Actor) -> Command {
        let stack = &mut self.known.thread(actor).stack;
        let caller = match stack.pop_if(|frame| *frame != Frame::Waiting) {
            Some(Frame::Serving { caller }) => Some(caller),
            _ => None,
        };
        self.agenda.extend(caller.map(|caller| (caller, Move::Read)));
        let flags = if self.slip() { ONE_WAY } else { 0 };
        let transaction = self.transaction(actor, caller.map(|caller| caller.process), flags);
        self.scattered_if_needed(transaction, BC_REPLY, BC_REPLY_SG)
    }

    pub(super) fn transaction(
        &mut self,
        sender: Actor,
        receiver: Option<u8>,
        flags: u32,
    ) -> Transaction {
        Transaction {
            handle: 0,
            code: code_of(sender, self.rng.u32(..2)),
            flags: flags | self.transaction_flags(),
            items: self.items(sender, self.known.area_size(receiver, sender.context)),
            flaw: self.flaw(),
        }
    }

    pub(super) fn scattered_if_needed(
        &mut self,
        transaction: Transaction,
        plain: u32,
        scattered: u32,
    ) -> Command {
        let needed = transaction.items.iter().any(|item| matches!(item, Item::Buffer { .. }));
        Command::Transact(if needed != self.slip() { scattered } else { plain }, transaction)
    }

    fn count(&mut self, actor: Actor) -> Command {
        let handle = self.handle(actor);
        if let Some(owner) = self.known.owner(actor, handle).filter(|_| self.rng.bool()) {
            self.expect_work(owner, actor.context, false);
        }
        let code = self.pick(&[BC_INCREFS, BC_ACQUIRE, BC_RELEASE, BC_RELEASE, BC_DECREFS]);
        let known = self.known.open(actor).handles.entry(handle).or_default();
        let count =
            if let BC_ACQUIRE | BC_RELEASE = code { &mut known.strong } else { &mut known.weak };
        *count =
            count.saturating_add_signed(if let BC_ACQUIRE | BC_INCREFS = code { 1 } else { -1 });
        Command::Handle(code, handle)
    }

    /// Does one chore out of turn, or frees what may be no buffer.
    fn free(&mut self, actor: Actor) -> Command {
        let count = self.known.open(actor).chores.len();
        if count == 0 || self.slip() {
            return Command::Free(self.pick(&[0, 0, 1, 8, 24, 64, -8, 8 << 20]));
        }
        self.known.open(actor).chores.remove(self.rng.usize(..count))
    }

    /// Asks for a notification, or withdraws a request.
    fn watch(&mut self, actor: Actor, kind: Move) -> Command {
        let fresh = (self.handle(actor), self.rng.u64(1..6));
        let (withdraws, slips) = (self.chance(40), self.slip());
        let open = self.known.open(actor);
        let (watches, [request, clear, done]) = match kind {
            Move::WatchDeath => (
                &mut open.death_watches,
                [BC_REQUEST_DEATH_NOTIFICATION, BC_CLEAR_DEATH_NOTIFICATION, BC_DEAD_BINDER_DONE],
            ),
            _ => (
                &mut open.freeze_watches,
                [
                    BC_REQUEST_FREEZE_NOTIFICATION,
                    BC_CLEAR_FREEZE_NOTIFICATION,
                    BC_FREEZE_NOTIFICATION_DONE,
                ],
            ),
        };
        if slips {
            let wrong = [
                Command::Watch(request, fresh.0, fresh.1),
                Command::Watch(clear, fresh.0, fresh.1),
                Command::Cookie(done, fresh.1),
            ];
            return wrong[self.rng.usize(..3)].clone();
        }
        match watches.iter().position(|watch| withdraws || watch.0 == fresh.0) {
            Some(index) => {
                let (handle, cookie) = watches.remove(index);
                Command::Watch(clear, handle, cookie)
            }
            None => {
                watches.push(fresh);
                Command::Watch(request, fresh.0, fresh.1)
            }
        }
    }

    fn odd_command(&mut self) -> Command {
        let ptr = self.rng.u64(..5);
        let cookie = 10 * ptr + self.rng.u64(..2);
        match self.rng.u32(..4) {
            0 => Command::Node(self.pick(&[BC_INCREFS_DONE, BC_ACQUIRE_DONE]), ptr, cookie),
            1 => Command::Bare(self.pick(&[BC_ACQUIRE_RESULT, BC_ATTEMPT_ACQUIRE])),
            2 => Command::Bare(self.pick(NO_COMMANDS)),
            _ => Command::Bare(self.pick(bc::ALL)),
        }
    }

    /// Usually a handle that `actor`'s process was given.
    pub(super) fn handle(&mut self, actor: Actor) -> u32 {
        if self.slip() {
            return self.pick(&[0, 1, 2, 3, 9, u32::MAX]);
        }
        let is_manager = self.known.managers.get(&actor.context) == Some(&actor.process);
        let any = self.chance(8);
        let known =
            self.known.open(actor).handles.iter().filter(|(_, known)| any || known.strong > 0);
        let mut handles: Vec<u32> = known.map(|(&handle, _)| handle).collect();
        handles.extend((!is_manager).then_some(0));
        self.rng.choice(handles).unwrap_or(0)
    }

    fn several(&mut self, mut command: impl FnMut(&mut Self) -> Command) -> Vec<Command> {
        (0..self.pick(&[1, 1, 2, 3])).map(|_| command(self)).collect()
    }
}
