//! Plays one step at a time.

use std::path::{Path, PathBuf};

use anyhow::Result;
use softbinder_abi::kernel::{Context, ioctl};

use super::link::Request;
use super::target::{ControlOpen, Target};
use super::worker_process::WorkerProcess;
use crate::scenario::{
    Action, Actor, Answer, Outcome, PROCESSES, Return, Step, Transcript, os_process,
};

/// Above the kernel's `PID_MAX_LIMIT`.
const NO_SUCH_PID: u32 = 5 << 20;

/// Plays scenarios on one driver.
pub struct Runner {
    program: PathBuf,
    workers: Vec<WorkerProcess>,
    control: ControlOpen,
}

impl Runner {
    /// Starts the workers, each as `program worker`.
    pub fn new(program: &Path, target: Target) -> Result<Self> {
        let control = ControlOpen::new(target)?;
        let workers =
            (0..PROCESSES).map(|_| WorkerProcess::start(program)).collect::<Result<_>>()?;
        let mut runner = Self { program: program.to_owned(), workers, control };
        runner.claim_contexts()?;
        Ok(runner)
    }

    /// A device keeps the uid of its first context manager for good. This makes that uid ours, so
    /// that no scenario depends on those before it.
    fn claim_contexts(&mut self) -> Result<()> {
        for context in Context::ALL {
            self.play(&Step::Open { process: 0, context, area_size: 4096 })?;
            let claim = Action::Ioctl { request: ioctl::BINDER_SET_CONTEXT_MGR, words: vec![0] };
            self.play(&Step::Act(Actor { process: 0, context, thread: 0 }, claim))?;
        }
        self.reset()
    }

    /// Whether this driver and this user can play `step`.
    pub fn can_play(&self, step: &Step) -> bool {
        self.control.target.can_play(step)
    }

    /// Whether they can play every step of a scenario.
    pub fn can_replay(&self, transcript: &Transcript) -> bool {
        transcript.turns.iter().all(|(step, _)| self.can_play(step))
    }

    /// Plays `step` and all that follows from it.
    pub fn play(&mut self, step: &Step) -> Result<Outcome> {
        let mut answer = match *step {
            Step::Open { process, context, area_size } => {
                let worker = &mut self.workers[index_of(process)];
                if worker.open.insert((process, context)) {
                    let socket = self.control.target.socket();
                    worker.ask(&Request::Open { socket, open: (process, context), area_size })?
                } else {
                    Answer::Skipped
                }
            }
            Step::Die { process, killed } => self.end(index_of(process), killed)?,
            Step::Act(actor, ref action) => self.act(actor, action)?,
            Step::Signal(actor) => {
                let worker = &mut self.workers[index_of(actor.process)];
                if worker.threads[usize::from(actor.thread)].pending.is_some() {
                    worker.interrupt(actor.thread)?;
                    Answer::Done
                } else {
                    Answer::Skipped
                }
            }
            Step::ChangeUser { process } => {
                self.workers[index_of(process)].ask(&Request::ChangeUser)?
            }
        };
        let mut woken = self.await_rest()?;
        if let (Step::Act(actor, _), Answer::Blocked) = (step, &answer)
            && let Some(own) = woken.iter().position(|(returned, _)| returned == actor)
        {
            answer = woken.remove(own).1;
        }
        Ok(Outcome { answer, woken })
    }

    /// Ends the scenario, so that the next one finds the driver empty.
    pub fn reset(&mut self) -> Result<()> {
        (0..self.workers.len()).try_for_each(|process| self.end(process, false).map(drop))?;
        self.control.ensure_empty()
    }

    fn act(&mut self, actor: Actor, action: &Action) -> Result<Answer> {
        let mut sent = action.clone();
        if let Action::Ioctl { request, words } = &mut sent
            && names_a_process(*request)
        {
            words[0] = self.workers.get(words[0] as usize).map_or(NO_SUCH_PID, WorkerProcess::pid);
        }
        let worker = &mut self.workers[index_of(actor.process)];
        let thread = &mut worker.threads[usize::from(actor.thread)];
        if thread.pending.is_some() || !worker.open.contains(&(actor.process, actor.context)) {
            return Ok(Answer::Skipped);
        }
        if action.may_block() {
            thread.begin(actor, sent)?;
            return Ok(Answer::Blocked);
        }
        let answer = thread.ask(&Request::Act((actor.process, actor.context), sent))?;
        Ok(self.without_pids(action, answer))
    }

    fn end(&mut self, process: usize, killed: bool) -> Result<Answer> {
        let worker = &mut self.workers[process];
        if worker.open.is_empty() {
            // It may have changed its user, and a shrunk scenario has dropped its opens.
            worker.ask(&Request::ShutDown)?;
            return Ok(Answer::Skipped);
        }
        let pid = worker.pid();
        // Closing is much cheaper than a new process, but does not end every blocked call.
        let stuck = |action: &Action| match self.control.target {
            Target::Intercepted => true,
            _ => matches!(action, Action::Ioctl { .. }),
        };
        let mut pending = worker.threads.iter().filter_map(|thread| thread.pending.as_ref());
        if killed || pending.any(|(_, action)| stuck(action)) {
            *worker = WorkerProcess::start(&self.program)?;
        } else {
            worker.close_devices()?;
        }
        self.control.await_release(pid)?;
        Ok(Answer::Done)
    }

    /// Waits until every pending call has returned or sleeps for good, and gives the former.
    fn await_rest(&mut self) -> Result<Vec<(Actor, Answer)>> {
        let mut returned = Vec::new();
        // A thread that returns may have woken one that was already found asleep.
        let mut calm_rounds = 0;
        while calm_rounds <= self.control.round_trips() {
            let threads = self.workers.iter_mut().flat_map(|worker| &mut worker.threads);
            let mut pending = threads.filter(|thread| thread.pending.is_some()).peekable();
            if calm_rounds > 0 && pending.peek().is_some() {
                self.control.catch_up()?;
            }
            calm_rounds += 1;
            for thread in pending {
                if let Some(answer) = thread.come_to_rest()? {
                    returned.extend(thread.pending.take().map(|call| (call, answer)));
                    calm_rounds = 0;
                }
            }
        }
        returned.sort_by_key(|((actor, _), _)| *actor);
        let clean = |((actor, action), answer)| (actor, self.without_pids(&action, answer));
        Ok(returned.into_iter().map(clean).collect())
    }

    fn without_pids(&self, action: &Action, mut answer: Answer) -> Answer {
        match (action, &mut answer) {
            (Action::Ioctl { request, .. }, Answer::Ioctl { words, .. })
                if names_a_process(*request) =>
            {
                words.remove(0);
            }
            (_, Answer::Exchange { returns, .. }) => {
                for returned in returns {
                    if let Return::Delivery(_, delivery) = returned
                        && delivery.sender != 0
                    {
                        let is_sender =
                            |worker: &WorkerProcess| worker.pid() as i32 == delivery.sender;
                        let process = self.workers.iter().position(is_sender);
                        delivery.sender = process.map_or(-1, |process| process as i32 + 1);
                    }
                }
            }
            _ => {}
        }
        answer
    }
}

fn index_of(process: u8) -> usize {
    os_process(process).into()
}

fn names_a_process(request: u32) -> bool {
    matches!(request, ioctl::BINDER_FREEZE | ioctl::BINDER_GET_FROZEN_INFO)
}
