//! Makes a scenario from a seed, while it is played.
//!
//! Each step is chosen from the seed and the answers so far, so most commands name handles,
//! buffers and cookies that exist. Each scenario has its own mix of features: a few of them
//! played often reach deeper states than all of them played now and then.

mod bursts;
mod ioctls;
mod knowledge;
mod mix;
mod moves;
mod payload;

use std::collections::VecDeque;

use anyhow::Result;
use fastrand::Rng;
use softbinder_abi::kernel::{Context, bc};

use self::knowledge::{Frame, Knowledge};
use self::mix::{Mix, Move};
use crate::play::Runner;
use crate::scenario::*;

const AREA_SIZES: &[u32] = &[4096, 4096, 8192, 16384, 16384, 65536, 1_040_384];

/// Generates and plays the scenario of `seed`.
pub fn generate(seed: u64, runner: &mut Runner) -> Result<Transcript> {
    let mut rng = Rng::with_seed(seed);
    let mut generator = Generator {
        mix: Mix::draw(&mut rng),
        rng,
        runner,
        known: Knowledge::default(),
        actors: Vec::new(),
        agenda: VecDeque::new(),
        transcript: Transcript { seed, turns: Vec::new() },
    };
    match generator.write().and_then(|()| generator.runner.reset()) {
        Ok(()) => Ok(generator.transcript),
        Err(error) => Err(error.context(format!("after these steps of {}", generator.transcript))),
    }
}

struct Generator<'a> {
    rng: Rng,
    mix: Mix,
    runner: &'a mut Runner,
    known: Knowledge,
    /// Everyone in the scenario, dead or alive.
    actors: Vec<Actor>,
    /// What would happen next among well-behaved programs.
    agenda: VecDeque<(Actor, Move)>,
    transcript: Transcript,
}

impl Generator<'_> {
    fn write(&mut self) -> Result<()> {
        self.open_and_introduce()?;
        for _ in 0..self.rng.usize(30..90) {
            if let Some((actor, chosen)) = self.next_move() {
                self.make(actor, chosen)?;
            }
        }
        self.drain()?;
        let process = self.rng.u8(..self.process_count());
        if self.chance(30) && self.may_die(process) {
            self.play(Step::Die { process, killed: false })?;
            self.drain()?;
        }
        Ok(())
    }

    /// Opens devices, names context managers, and lets each meet its clients.
    fn open_and_introduce(&mut self) -> Result<()> {
        let mut contexts = Context::ALL;
        self.rng.shuffle(&mut contexts);
        let context_count = if self.chance(12) { self.rng.usize(2..=3) } else { 1 };
        let process_count = self.rng.u8(2..=PROCESSES);
        let second_open = self.mix.opens_twice.then_some(PROCESSES);
        let processes = Vec::from_iter((0..process_count).chain(second_open));
        for &process in &processes {
            let thread_count = self.rng.u8(1..=THREADS);
            for &context in &contexts[..context_count] {
                self.actors.extend((0..thread_count).map(|thread| Actor {
                    process,
                    context,
                    thread,
                }));
                self.open(Actor { process, context, thread: 0 })?;
            }
        }
        for (turn, &context) in (0..).zip(&contexts[..context_count]) {
            let manager = Actor { process: turn % process_count, context, thread: 0 };
            self.make(manager, Move::BecomeManager)?;
            for process in processes.iter().copied().filter(|&process| process != manager.process) {
                let client = Actor { process, ..manager };
                self.introduce(client, bc::BC_TRANSACTION)?;
                self.make(manager, Move::Read)?;
                self.introduce(manager, bc::BC_REPLY)?;
                self.make(client, Move::Read)?;
                if self.chance(3) {
                    self.fragment(client, manager)?;
                }
            }
        }
        self.agenda.clear();
        Ok(())
    }

    fn open(&mut self, actor: Actor) -> Result<()> {
        let Actor { process, context, .. } = actor;
        let change_user = Step::ChangeUser { process };
        if self.chance(self.mix.other_users)
            && !self.known.is_alive(os_process(process))
            && self.runner.can_play(&change_user)
        {
            self.play(change_user)?;
        }
        let area_size = self.pick(AREA_SIZES);
        let unmapped = Step::Open { process, context, area_size: 0 };
        if self.chance(self.mix.unmapped) && self.runner.can_play(&unmapped) {
            self.play(unmapped)?;
        } else {
            self.play(Step::Open { process, context, area_size })?;
        }
        if self.mix.has(Move::Flood) && self.chance(70) {
            self.make(actor, Move::SpamDetection)?;
        }
        if self.mix.has(Move::Looper) || self.mix.has(Move::Sleep) {
            self.make(actor, Move::MaxThreads)?;
        }
        Ok(())
    }

    fn next_move(&mut self) -> Option<(Actor, Move)> {
        if self.chance(self.mix.orderliness) {
            while let Some((actor, planned)) = self.agenda.pop_front() {
                if self.known.can_act(actor) {
                    return Some((actor, planned));
                }
            }
        }
        let actor = self.rng.choice(self.free_actors())?;
        let waits = self.known.thread(actor).stack.last() == Some(&Frame::Waiting);
        let chosen =
            if waits && self.chance(60) { Move::Read } else { self.mix.choose(&mut self.rng) };
        Some((actor, chosen))
    }

    /// Lets every thread read all that is left for it.
    fn drain(&mut self) -> Result<()> {
        for actor in self.free_actors() {
            for _ in 0..6 {
                if !matches!(self.exchange(actor, Vec::new())?, Answer::Exchange { errno: 0, .. }) {
                    break;
                }
            }
        }
        Ok(())
    }

    fn act(&mut self, actor: Actor, action: Action) -> Result<Answer> {
        self.play(Step::Act(actor, action))
    }

    fn play(&mut self, step: Step) -> Result<Answer> {
        let outcome = self.runner.play(&step).map_err(|error| error.context(step.to_string()))?;
        for server in self.known.learn(&step, &outcome) {
            let next = if self.chance(self.mix.nesting) { Move::Call } else { Move::Reply };
            self.agenda.push_back((server, next));
        }
        let answer = outcome.answer.clone();
        self.transcript.turns.push((step, outcome));
        Ok(answer)
    }

    /// Plans a read by the thread of `process` that is most likely to have work.
    fn expect_work(&mut self, process: u8, context: Context, nested: bool) {
        let mut threads = self.free_actors();
        threads.retain(|actor| actor.process == process && actor.context == context);
        self.rng.shuffle(&mut threads);
        let suited = |actor: &Actor| self.known.thread(*actor).stack.is_empty() != nested;
        let reader = threads.iter().copied().find(suited).or(threads.first().copied());
        self.agenda.extend(reader.map(|reader| (reader, Move::Read)));
    }

    /// Plans a read in every process.
    fn expect_news(&mut self) {
        for actor in self.actors.clone().into_iter().filter(|actor| actor.thread == 0) {
            self.expect_work(actor.process, actor.context, false);
        }
    }

    /// The number of OS processes.
    fn process_count(&self) -> u8 {
        self.actors.iter().map(|actor| os_process(actor.process) + 1).max().unwrap_or(0)
    }

    /// The kernel releases two opens of one process in either order, which others could tell apart.
    fn may_die(&self, process: u8) -> bool {
        !self.mix.opens_twice || os_process(process) != 0
    }

    fn free_actors(&self) -> Vec<Actor> {
        self.actors.iter().copied().filter(|&actor| self.known.can_act(actor)).collect()
    }

    fn chance(&mut self, percent: u32) -> bool {
        self.rng.u32(..100) < percent
    }

    /// Whether to get this detail wrong.
    fn slip(&mut self) -> bool {
        self.chance(self.mix.slips)
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }
}
