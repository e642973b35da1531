//! What the scenario's programs believe. It only steers the generator, so it may be wrong.

use std::collections::{BTreeMap, BTreeSet};

use softbinder_abi::kernel::{Context, TransactionFlags, bc, br, object};

use crate::scenario::*;

#[derive(Default)]
pub struct Knowledge {
    opens: BTreeMap<(u8, Context), Open>,
    threads: BTreeMap<Actor, Thread>,
    /// The process and thread of each blocked call.
    blocked: BTreeSet<(u8, u8)>,
    pub managers: BTreeMap<Context, u8>,
}

#[derive(Default)]
pub struct Open {
    pub area_size: u32,
    pub handles: BTreeMap<u32, Handle>,
    /// What a well-behaved program would write next, in order.
    pub chores: Vec<Command>,
    pub death_watches: Vec<(u32, u64)>,
    pub freeze_watches: Vec<(u32, u64)>,
}

#[derive(Default)]
pub struct Handle {
    pub owner: u8,
    pub strong: u32,
    pub weak: u32,
}

#[derive(Default)]
pub struct Thread {
    pub stack: Vec<Frame>,
    pub is_looper: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Frame {
    Waiting,
    Serving { caller: Actor },
}

/// A method code that tells the receiver who called.
pub fn code_of(caller: Actor, variant: u32) -> u32 {
    100 * variant + 10 * u32::from(caller.process) + u32::from(caller.thread)
}

fn caller_of(code: u32, context: Context) -> Actor {
    Actor { process: (code / 10 % 10) as u8, context, thread: (code % 10) as u8 }
}

impl Knowledge {
    pub fn is_open(&self, actor: Actor) -> bool {
        self.opens.contains_key(&(actor.process, actor.context))
    }

    pub fn can_act(&self, actor: Actor) -> bool {
        self.is_open(actor) && !self.is_blocked(actor)
    }

    pub fn is_blocked(&self, actor: Actor) -> bool {
        self.blocked.contains(&(actor.process, actor.thread))
    }

    pub fn is_alive(&self, process: u8) -> bool {
        self.opens.keys().any(|key| key.0 == process)
    }

    pub fn open(&mut self, actor: Actor) -> &mut Open {
        self.opens.entry((actor.process, actor.context)).or_default()
    }

    pub fn thread(&mut self, actor: Actor) -> &mut Thread {
        self.threads.entry(actor).or_default()
    }

    pub fn owner(&mut self, actor: Actor, handle: u32) -> Option<u8> {
        match handle {
            0 => self.managers.get(&actor.context).copied(),
            _ => self.open(actor).handles.get(&handle).map(|known| known.owner),
        }
    }

    /// The size of the area that calls to `process` go to.
    pub fn area_size(&self, process: Option<u8>, context: Context) -> u32 {
        let open = process.and_then(|process| self.opens.get(&(process, context)));
        open.map_or(4096, |open| open.area_size)
    }

    /// Takes in one turn. Returns the threads that now owe a reply.
    pub fn learn(&mut self, step: &Step, outcome: &Outcome) -> Vec<Actor> {
        let mut own = None;
        match *step {
            Step::Open { process, context, area_size } => {
                // Payloads are sized by it, also those that will find no area.
                let area_size = area_size.max(4096);
                self.opens.insert((process, context), Open { area_size, ..Open::default() });
            }
            Step::Die { process, .. } => {
                self.opens.retain(|key, _| key.0 != process);
                self.threads.retain(|actor, _| actor.process != process);
                self.blocked.retain(|key| key.0 != process);
            }
            Step::Act(actor, _) => own = Some((actor, &outcome.answer)),
            Step::Signal(_) | Step::ChangeUser { .. } => {}
        }
        let mut servers = Vec::new();
        for (actor, answer) in own.into_iter().chain(outcome.woken.iter().map(|(a, b)| (*a, b))) {
            if *answer == Answer::Blocked {
                self.blocked.insert((actor.process, actor.thread));
            } else if *answer != Answer::Skipped {
                self.blocked.remove(&(actor.process, actor.thread));
            }
            let depth = self.thread(actor).stack.len();
            answer.returns().iter().for_each(|returned| self.note(actor, returned));
            let stack = &self.thread(actor).stack;
            if stack.len() != depth && matches!(stack.last(), Some(Frame::Serving { .. })) {
                servers.push(actor);
            }
        }
        servers
    }

    fn note(&mut self, actor: Actor, returned: &Return) {
        let code = returned.code();
        if let br::BR_REPLY | br::BR_DEAD_REPLY | br::BR_FAILED_REPLY | br::BR_FROZEN_REPLY = code {
            self.thread(actor).stack.pop_if(|frame| *frame == Frame::Waiting);
        }
        match returned {
            Return::Plain(_, words) => self.open(actor).chores.extend(match (code, &words[..]) {
                (br::BR_INCREFS, &[ptr, cookie]) => {
                    Some(Command::Node(bc::BC_INCREFS_DONE, ptr, cookie))
                }
                (br::BR_ACQUIRE, &[ptr, cookie]) => {
                    Some(Command::Node(bc::BC_ACQUIRE_DONE, ptr, cookie))
                }
                (br::BR_DEAD_BINDER, &[cookie]) => {
                    Some(Command::Cookie(bc::BC_DEAD_BINDER_DONE, cookie))
                }
                (br::BR_FROZEN_BINDER, &[cookie, _]) => {
                    Some(Command::Cookie(bc::BC_FREEZE_NOTIFICATION_DONE, cookie))
                }
                _ => None,
            }),
            Return::Delivery(_, delivery) => {
                if code != br::BR_REPLY && delivery.flags & TransactionFlags::ONE_WAY.bits() == 0 {
                    let caller = caller_of(delivery.code, actor.context);
                    self.thread(actor).stack.push(Frame::Serving { caller });
                }
                self.open(actor).take_in(delivery);
            }
        }
    }
}

impl Open {
    fn take_in(&mut self, delivery: &Delivery) {
        for received in &delivery.objects {
            let hold = match received.kind {
                object::BINDER_TYPE_HANDLE => bc::BC_ACQUIRE,
                object::BINDER_TYPE_WEAK_HANDLE => bc::BC_INCREFS,
                _ => continue,
            };
            // Senders put the owner's number where the priority goes, which the driver passes on.
            let handle = received.fields[0] as u32;
            let known = self.handles.entry(handle).or_default();
            known.owner = received.flags as u8;
            let count = if hold == bc::BC_ACQUIRE { &mut known.strong } else { &mut known.weak };
            if *count == 0 {
                *count = 1;
                self.chores.push(Command::Handle(hold, handle));
            }
        }
        self.chores.push(Command::Free(delivery.buffer));
    }
}
