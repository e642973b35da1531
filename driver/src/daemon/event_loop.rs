//! The model's thread: it looks for work, spins a little when there is none, and then sleeps.

use std::io;
use std::os::fd::OwnedFd;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;
use softbinder_abi::kernel::Context;
use softbinder_wire::spin::Spinner;

use super::Config;
use super::credentials::Peer;
use super::handle::{Job, ModelHandle};
use super::host::Transport;
use super::hosted::HostedDriver;
use super::mailboxes::Mailboxes;
use super::processes::{Liveness, Processes};
use super::relayed::Relay;
use super::sessions::{Link, SessionId, Sessions};
use super::sources::{Source, Sources};
use crate::model::{Credentials, ProcId};

/// While shared memory keeps the loop busy, descriptors get their turn once in this many passes.
const PASSES_PER_POLL: u32 = 8;
/// After a request in shared memory, the next one most likely comes the same way. So a spin looks
/// only there this many times, which takes no system call.
const LOOKS_BEFORE_POLL: u64 = 3;

/// All that the model's thread owns. Each part keeps its own state, and this carries events from
/// one to the next.
pub(super) struct EventLoop {
    hosted: HostedDriver,
    sources: Sources,
    processes: Processes,
    mailboxes: Mailboxes,
    sessions: Sessions,
    relay: Relay,
    jobs: Receiver<Job>,
    spinner: Spinner,
    running: bool,
}

pub(super) fn spawn(
    config: &Config,
    runtime: tokio::runtime::Handle,
) -> io::Result<(ModelHandle, JoinHandle<()>)> {
    let (handle, jobs) = ModelHandle::new()?;
    let mut sources = Sources::new()?;
    sources.add(handle.doorbell(), Source::Jobs)?;
    let config = config.clone();
    let thread = std::thread::Builder::new().name("softbinder-model".into()).spawn(move || {
        // `ClientFile` closes on the runtime's spare threads.
        let _context = runtime.enter();
        let mut event_loop = EventLoop {
            hosted: HostedDriver::new(&config),
            sources,
            processes: Processes::default(),
            mailboxes: Mailboxes::default(),
            sessions: Sessions::default(),
            relay: Relay::default(),
            jobs,
            spinner: Spinner::new(config.spin),
            running: true,
        };
        event_loop.run();
    })?;
    Ok((handle, thread))
}

/// What other threads ask for in their jobs.
impl EventLoop {
    pub(super) fn hosted(&mut self) -> &mut HostedDriver {
        &mut self.hosted
    }

    pub(super) fn stop(&mut self) {
        self.running = false;
    }

    /// Answers a `Hello::Open`.
    pub(super) fn open(
        &mut self,
        socket: OwnedFd,
        context: Context,
        who: Credentials,
        area_size: u32,
    ) {
        let Self { processes, hosted, sources, .. } = self;
        if let Some((proc, Liveness::Gone)) =
            processes.open(hosted, sources, socket.into(), context, who, area_size)
        {
            self.release(proc);
        }
    }

    pub(super) fn begin_session(&mut self, supervisor: Peer, link: Link) -> io::Result<SessionId> {
        let id = self.sessions.begin(&mut self.sources, supervisor, link)?;
        self.relay.begin(id, supervisor);
        Ok(id)
    }

    pub(super) fn end_session(&mut self, id: SessionId) {
        self.sessions.end(&mut self.sources, id);
        self.relay.end(&mut self.hosted, id);
    }

    /// Deals with all that clients have done so far.
    pub(super) fn catch_up(&mut self) {
        self.handle_events();
        self.sources.collect(&self.sessions, Some(Duration::ZERO));
        self.handle_events();
        self.serve_watched_mailboxes();
    }
}

impl EventLoop {
    fn run(&mut self) {
        let (mut busy_passes, mut was_busy) = (0u32, false);
        while self.running {
            let is_busy = self.serve_watched_mailboxes();
            if !is_busy {
                self.await_work(if was_busy { LOOKS_BEFORE_POLL } else { 0 });
            } else {
                busy_passes = busy_passes.wrapping_add(1);
                if busy_passes.is_multiple_of(PASSES_PER_POLL) {
                    self.sources.collect(&self.sessions, Some(Duration::ZERO));
                }
            }
            was_busy = is_busy;
            self.handle_events();
            if self.hosted.driver.next_deadline().is_some() {
                self.hosted.driver.expire(&mut self.hosted.host);
                self.propagate();
            }
        }
    }

    fn await_work(&mut self, looks_before_poll: u64) {
        let Self { spinner, mailboxes, hosted, sources, sessions, .. } = self;
        let is_worth_spinning = mailboxes.is_watching() || sessions.is_worth_spinning();
        let mut looks = 0u64;
        let has_work = || {
            looks += 1;
            mailboxes.has_request(&hosted.host.ports)
                || looks > looks_before_poll && sources.collect(sessions, Some(Duration::ZERO))
        };
        if !(is_worth_spinning && spinner.spin_until(has_work))
            && mailboxes.prepare_to_sleep(&mut hosted.host.ports)
        {
            spinner.sleep(|| _ = sources.collect(sessions, hosted.time_to_deadline()));
        }
        mailboxes.set_spinning(spinner.would_spin(Instant::now()));
    }

    fn handle_events(&mut self) {
        while let Some(source) = self.sources.next_event() {
            let Self { hosted, sources, processes, mailboxes, .. } = self;
            match source {
                Source::Jobs => self.run_jobs(),
                Source::Process(proc) => {
                    if processes.receive(hosted, sources, proc) == Liveness::Gone {
                        self.release(proc);
                    }
                }
                Source::Doorbell(task) => mailboxes.serve(hosted, task),
                Source::ThreadGone(task) => processes.lose_thread(hosted, sources, task),
                Source::Session(id) => self.serve_session(id),
                Source::Call(id) => {
                    self.sessions.take_call(id);
                    self.take_local_requests(id);
                }
            }
            self.propagate();
        }
    }

    fn run_jobs(&mut self) {
        // Only those that are there now: a later one has rung the doorbell anew.
        for _ in 0..self.jobs.len() {
            if let Ok(job) = self.jobs.try_recv() {
                job(self);
            }
        }
    }

    fn release(&mut self, proc: ProcId) {
        self.hosted.release(proc);
        // The process hears the hang-up only after the others have heard of its death.
        self.propagate();
        self.processes.hang_up(&mut self.hosted, &mut self.sources, proc);
    }

    /// Serves at most one request of each watched mailbox. Returns whether there was any.
    fn serve_watched_mailboxes(&mut self) -> bool {
        let (mut served, mut position) = (false, 0);
        while let Some(task) =
            self.mailboxes.next_request(&mut self.hosted.host.ports, &mut position)
        {
            served = true;
            self.mailboxes.serve(&mut self.hosted, task);
            self.propagate();
        }
        served
    }

    fn serve_session(&mut self, id: SessionId) {
        match self.sessions.receive(&self.sources, id) {
            Ok(Some(request)) => self.relay.handle(&mut self.hosted, id, request),
            Ok(None) => {}
            Err(_) => self.end_session(id),
        }
        self.sessions.step_local(id);
        self.take_local_requests(id);
    }

    fn take_local_requests(&mut self, id: SessionId) {
        while let Some(request) = self.sessions.next_local_request(id) {
            self.relay.handle(&mut self.hosted, id, request);
            self.resume_woken();
        }
    }

    /// Carries the last change through to all whom it concerns.
    fn propagate(&mut self) {
        self.resume_woken();
        while let Some((id, response)) = self.relay.next_response() {
            match self.sessions.send(&self.sources, id, response) {
                Ok(()) => self.take_local_requests(id),
                Err(_) => self.end_session(id),
            }
            self.resume_woken();
        }
    }

    fn resume_woken(&mut self) {
        let Self { hosted, mailboxes, relay, .. } = self;
        while let Some((task, step)) = hosted.resume_next() {
            match hosted.host.ports.get(task).map(|port| &port.transport) {
                Some(Transport::Mailbox(_)) => mailboxes.pass_on(hosted, task, step),
                Some(Transport::Relay(_)) => drop(relay.pass_on(hosted, task, step)),
                None => {}
            }
        }
        while let Some(task) = hosted.driver.next_poll_wakeup() {
            match hosted.host.ports.mailbox_mut(task) {
                Some(port) => port.signal_work(),
                None => _ = relay.signal_work(hosted, task),
            }
        }
    }
}
