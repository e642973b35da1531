//! The runner's view of one worker process and its threads.

use std::collections::BTreeSet;
use std::fs::File;
use std::os::fd::AsFd;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use softbinder_wire::packet::send_with_files;

use super::link::{Link, OpenId, PATIENCE, Request};
use crate::clients::Running;
use crate::scenario::{Action, Actor, Answer, THREADS};
use crate::sys;

/// A worker process. Dropping it kills it.
pub struct WorkerProcess {
    process: Running,
    control: Link,
    pub threads: Vec<WorkerThread>,
    pub open: BTreeSet<OpenId>,
}

/// One of its threads.
pub struct WorkerThread {
    link: Link,
    tid: i32,
    stat: File,
    has_channels: bool,
    /// The call from which it has not yet returned.
    pub pending: Option<(Actor, Action)>,
}

impl WorkerProcess {
    pub fn start(program: &Path) -> Result<Self> {
        let (control, theirs) = Link::pair()?;
        let process = Running::start(
            Command::new(program).arg("worker").stdin(theirs).stdout(Stdio::null()),
        )?;
        let mut worker = Self { process, control, threads: Vec::new(), open: BTreeSet::new() };

        let pairs = (0..THREADS).map(|_| Link::pair()).collect::<Result<Vec<_>>>()?;
        let sockets: Vec<_> = pairs.iter().map(|(_, theirs)| theirs.as_fd()).collect();
        send_with_files(&worker.control, &[0], &sockets)?;
        for (mut link, theirs) in pairs {
            drop(theirs);
            let tid: i32 = link.receive()?;
            let stat = File::open(format!("/proc/{}/task/{tid}/stat", worker.pid()))?;
            worker.threads.push(WorkerThread {
                link,
                tid,
                stat,
                has_channels: false,
                pending: None,
            });
        }
        Ok(worker)
    }

    pub fn pid(&self) -> u32 {
        self.process.0.id()
    }

    /// Asks the main thread, which takes no other part in scenarios.
    pub fn ask(&mut self, request: &Request) -> Result<Answer> {
        self.control.send(request)?;
        self.control.receive()
    }

    /// Sends a signal to a thread with a pending call, and waits until that call has returned.
    pub fn interrupt(&mut self, thread: u8) -> Result<()> {
        let pid = self.pid();
        let thread = &mut self.threads[usize::from(thread)];
        sys::interrupt(pid, thread.tid)?;
        thread.link.await_message()
    }

    /// Closes all devices, without a `BINDER_THREAD_EXIT`.
    pub fn close_devices(&mut self) -> Result<()> {
        self.ask(&Request::ShutDown)?;
        for thread in self.threads.iter_mut().filter(|thread| thread.has_channels) {
            if thread.pending.take().is_some() {
                thread.link.receive::<Answer>()?;
            }
            thread.ask(&Request::LetGo)?;
            thread.has_channels = false;
        }
        self.open.clear();
        Ok(())
    }
}

impl WorkerThread {
    pub fn ask(&mut self, request: &Request) -> Result<Answer> {
        self.has_channels = true;
        self.link.send(request)?;
        self.link.receive()
    }

    /// Starts a call that may block, and lets it get as far as it can.
    pub fn begin(&mut self, actor: Actor, action: Action) -> Result<()> {
        self.ask(&Request::Attach((actor.process, actor.context)))?;
        self.link.send(&Request::Act((actor.process, actor.context), action.clone()))?;
        self.pending = Some((actor, action));
        self.await_sleep()
    }

    /// Waits until the pending call has returned, or sleeps.
    pub fn come_to_rest(&mut self) -> Result<Option<Answer>> {
        // A thread that has answered sleeps too, waiting for the next request.
        self.await_sleep()?;
        self.link.try_receive()
    }

    fn await_sleep(&self) -> Result<()> {
        let start = Instant::now();
        while !self.is_asleep()? {
            ensure!(start.elapsed() < PATIENCE, "a call neither returns nor sleeps");
            std::thread::sleep(Duration::from_micros(20));
        }
        Ok(())
    }

    fn is_asleep(&self) -> Result<bool> {
        let mut line = [0; 64];
        let len = self.stat.read_at(&mut line, 0)?;
        Ok(line[..len].windows(4).any(|field| field == b") S "))
    }
}
