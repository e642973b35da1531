//! A child process that cannot be left behind.

#![allow(unsafe_code)]

use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStderr, ChildStdin, ChildStdout, Command, ExitStatus};
use std::sync::{Mutex, mpsc};
use std::{io, thread};

use rustix::io::{Errno, retry_on_intr};
use rustix::process::{self as os, Pid, Signal, WaitId, WaitIdOptions};

use crate::lock;

/// A child in a process group of its own. Dropping this kills the group, and the kernel kills the
/// child when this process dies. A terminal's Ctrl-C does not reach it.
#[derive(Debug)]
pub struct TiedChild {
    child: Child,
    /// Until the child is reaped, its pid and its group's cannot go to another process.
    reaped: Option<ExitStatus>,
}

impl TiedChild {
    /// Runs `command`.
    pub fn spawn(command: &mut Command) -> io::Result<Self> {
        tie_to_this_process(command.process_group(0));
        Ok(Self { child: spawn_from_lasting_thread(command)?, reaped: None })
    }

    /// The child's pid.
    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Takes the child's piped streams.
    pub fn take_pipes(&mut self) -> (Option<ChildStdin>, Option<ChildStdout>, Option<ChildStderr>) {
        (self.child.stdin.take(), self.child.stdout.take(), self.child.stderr.take())
    }

    /// Runs `callback` on a thread of its own once the child has exited.
    pub fn on_exit(&self, callback: impl FnOnce() + Send + 'static) -> io::Result<()> {
        let pid = Pid::from_child(&self.child);
        let watch = move || {
            let without_reaping = WaitIdOptions::EXITED | WaitIdOptions::NOWAIT;
            // It fails only if the child has been reaped already.
            _ = retry_on_intr(|| os::waitid(WaitId::Pid(pid), without_reaping));
            callback();
        };
        thread::Builder::new().name("child-watch".into()).spawn(watch).map(drop)
    }

    /// Sends `signal` to the child's group.
    pub fn signal(&self, signal: Signal) {
        if self.reaped.is_none() {
            _ = os::kill_process_group(Pid::from_child(&self.child), signal);
        }
    }

    /// Kills whatever is left of the group, and returns how the child ended.
    pub fn finish(&mut self) -> io::Result<ExitStatus> {
        if let Some(status) = self.reaped {
            return Ok(status);
        }
        self.signal(Signal::KILL);
        // It may have left the group.
        self.child.kill()?;
        Ok(*self.reaped.insert(self.child.wait()?))
    }
}

impl Drop for TiedChild {
    fn drop(&mut self) {
        _ = self.finish();
    }
}

/// Makes `SIGKILL`, which cannot be passed on, reach `command` too. The thread that spawns it must
/// outlast it. With a hook, `std` also starts it by `execvp`, which runs a script without `#!`.
pub fn tie_to_this_process(command: &mut Command) {
    let parent = os::getpid();
    let tie = move || {
        os::set_parent_process_death_signal(Some(Signal::KILL))?;
        // The parent may have died just before that.
        if os::getppid() == Some(parent) { Ok(()) } else { Err(Errno::SRCH.into()) }
    };
    // SAFETY: `tie` makes two system calls, and neither allocates nor takes a lock.
    unsafe { command.pre_exec(tie) };
}

/// The kernel sends the death signal when the parent *thread* ends, so that one must never end.
fn spawn_from_lasting_thread(command: &mut Command) -> io::Result<Child> {
    type Job = Box<dyn FnOnce() + Send>;
    static SPAWNER: Mutex<Option<mpsc::Sender<Job>>> = Mutex::new(None);

    let spawner = match &mut *lock(&SPAWNER) {
        Some(spawner) => spawner.clone(),
        unstarted => {
            let (sender, jobs) = mpsc::channel::<Job>();
            let work = move || jobs.into_iter().for_each(|job| job());
            thread::Builder::new().name("spawner".into()).spawn(work)?;
            unstarted.insert(sender).clone()
        }
    };
    let (reply, outcome) = mpsc::channel();
    let mut lent = std::mem::replace(command, Command::new(""));
    _ = spawner.send(Box::new(move || _ = reply.send((lent.spawn(), lent))));
    let child;
    (child, *command) = outcome.recv().map_err(io::Error::other)?;
    child
}
