//! Plays one step at a time.

use std::path::{Path, PathBuf};

use anyhow::Result;
use softbinder_abi::kernel::ioctl;

use super::link::Request;
use super::target::{Target, Watch};
use super::troupe::Troupe;
use crate::scenario::{Action, Actor, Answer, Outcome, PROCESSES, Return, Step};

/// Above the kernel's `PID_MAX_LIMIT`.
const NO_SUCH_PID: u32 = 5 << 20;

/// Plays scenarios on one driver.
pub struct Director {
    program: PathBuf,
    troupes: Vec<Troupe>,
    watch: Watch,
}

impl Director {
    /// Starts the workers, each as `program worker`.
    pub fn new(program: &Path, target: Target) -> Result<Self> {
        let watch = Watch::new(target)?;
        let troupes = (0..PROCESSES).map(|_| Troupe::start(program)).collect::<Result<_>>()?;
        Ok(Self { program: program.to_owned(), troupes, watch })
    }

    /// Plays `step` and all that follows from it.
    pub fn play(&mut self, step: &Step) -> Result<Outcome> {
        let mut answer = match *step {
            Step::Open { process, context, area_size } => {
                let troupe = &mut self.troupes[usize::from(process)];
                if troupe.open.insert(context) {
                    let socket = self.watch.target.socket();
                    troupe.ask(&Request::Open { socket, context, area_size })?
                } else {
                    Answer::Skipped
                }
            }
            Step::Die { process, killed } => self.end(process.into(), killed)?,
            Step::Act(actor, ref action) => self.act(actor, action)?,
        };
        let mut woken = self.settle()?;
        if let (Step::Act(actor, _), Answer::Blocked) = (step, &answer)
            && let Some(own) = woken.iter().position(|(returned, _)| returned == actor)
        {
            answer = woken.remove(own).1;
        }
        Ok(Outcome { answer, woken })
    }

    /// Ends the scenario, so that the next one finds the driver empty.
    pub fn reset(&mut self) -> Result<()> {
        (0..self.troupes.len()).try_for_each(|process| self.end(process, false).map(drop))?;
        self.watch.ensure_empty()
    }

    fn act(&mut self, actor: Actor, action: &Action) -> Result<Answer> {
        let mut sent = action.clone();
        if let Action::Ioctl { request, words } = &mut sent
            && names_a_process(*request)
        {
            words[0] = self.troupes.get(words[0] as usize).map_or(NO_SUCH_PID, Troupe::pid);
        }
        let troupe = &mut self.troupes[usize::from(actor.process)];
        let player = &mut troupe.threads[usize::from(actor.thread)];
        if player.pending.is_some() || !troupe.open.contains(&actor.context) {
            return Ok(Answer::Skipped);
        }
        if action.may_block() {
            player.begin(actor, sent)?;
            return Ok(Answer::Blocked);
        }
        let answer = player.ask(&Request::Act(actor.context, sent))?;
        Ok(self.without_pids(action, answer))
    }

    fn end(&mut self, process: usize, killed: bool) -> Result<Answer> {
        let troupe = &mut self.troupes[process];
        if troupe.open.is_empty() {
            return Ok(Answer::Skipped);
        }
        let pid = troupe.pid();
        // Closing is much cheaper than a new process, but does not end every blocked call.
        let stuck = |action: &Action| match self.watch.target {
            Target::Intercepted => true,
            _ => matches!(action, Action::Ioctl { .. }),
        };
        let mut pending = troupe.threads.iter().filter_map(|player| player.pending.as_ref());
        if killed || pending.any(|(_, action)| stuck(action)) {
            *troupe = Troupe::start(&self.program)?;
        } else {
            troupe.close_devices()?;
        }
        self.watch.await_release(pid)?;
        Ok(Answer::Done)
    }

    /// Waits until every pending call has returned or sleeps for good, and gives the former.
    fn settle(&mut self) -> Result<Vec<(Actor, Answer)>> {
        let mut returned = Vec::new();
        // A thread that returns may have woken one that was already found asleep.
        let mut calm_rounds = 0;
        while calm_rounds <= self.watch.round_trips() {
            let players = self.troupes.iter_mut().flat_map(|troupe| &mut troupe.threads);
            let mut pending = players.filter(|player| player.pending.is_some()).peekable();
            if calm_rounds > 0 && pending.peek().is_some() {
                self.watch.catch_up()?;
            }
            calm_rounds += 1;
            for player in pending {
                if let Some(answer) = player.come_to_rest()? {
                    returned.extend(player.pending.take().map(|call| (call, answer)));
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
                        let is_sender = |troupe: &Troupe| troupe.pid() as i32 == delivery.sender;
                        let process = self.troupes.iter().position(is_sender);
                        delivery.sender = process.map_or(-1, |process| process as i32 + 1);
                    }
                }
            }
            _ => {}
        }
        answer
    }
}

fn names_a_process(request: u32) -> bool {
    matches!(request, ioctl::BINDER_FREEZE | ioctl::BINDER_GET_FROZEN_INFO)
}
