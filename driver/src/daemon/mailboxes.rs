//! Requests that come by mailbox, and the list of mailboxes that are about to have one.

use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::sync::Arc;

use softbinder_abi::kernel::ioctl::BINDER_WRITE_READ;
use softbinder_abi::kernel::{Errno, WriteRead, br};
use softbinder_abi::wire::mailbox::{
    ARGUMENT, Mailbox, Request, Response, flag, operation, outcome,
};
use softbinder_abi::wire::packet::Packets;
use zerocopy::IntoBytes;

use super::event_loop::{Core, Step};
use super::host::{Ports, Way};
use super::sources::{Source, Sources, Token};
use crate::client_file::ClientFile;
use crate::model::{Ioctl, ProcId, Progress, TaskId};

const ARGUMENT_ADDRESS: u64 = ARGUMENT.start as u64;
/// A mailbox that stays empty for this many passes of a busy daemon goes back to its doorbell.
const IDLE_PASSES: u32 = 256;

pub(super) struct MailboxPort {
    pub(super) mailbox: Mailbox,
    proc: ProcId,
    doorbell: OwnedFd,
    socket: ClientFile,
    doorbell_token: Option<Token>,
    socket_token: Option<Token>,
    /// The number of the request that is being served, or was served last.
    number: u32,
    state: State,
    /// Whether the task is on the [`WatchList`].
    listed: bool,
    /// Whether the current request has had to wait.
    blocked: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Idle,
    /// An ioctl is in the driver. New requests wait until it has returned.
    InIoctl {
        skip_lone_complete: bool,
    },
    /// An ioctl waits for the numbers of the files that the client was sent.
    Installing {
        files: usize,
    },
}

impl MailboxPort {
    pub(super) fn new(
        proc: ProcId,
        mailbox: Mailbox,
        doorbell: OwnedFd,
        socket: ClientFile,
    ) -> Self {
        Self {
            mailbox,
            proc,
            doorbell,
            socket,
            doorbell_token: None,
            socket_token: None,
            number: 0,
            state: State::Idle,
            listed: false,
            blocked: false,
        }
    }

    pub(super) fn listen(&mut self, sources: &mut Sources, task: TaskId) -> Result<(), Errno> {
        self.doorbell_token = Some(sources.add(&self.doorbell, Source::Doorbell(task))?);
        self.socket_token = Some(sources.add(&self.socket, Source::ThreadGone(task))?);
        Ok(())
    }

    fn is_in_ioctl(&self) -> bool {
        matches!(self.state, State::InIoctl { .. })
    }

    fn has_request(&self) -> bool {
        !self.is_in_ioctl() && self.mailbox.request_number() != self.number
    }

    fn respond(&mut self, outcome: u32, value: u32, packets: u32) {
        let cpu = rustix::thread::sched_getcpu() as u32;
        let blocked = std::mem::take(&mut self.blocked).into();
        self.mailbox.respond(self.number, Response { outcome, value, packets, cpu, blocked });
    }

    /// Goes back to the doorbell, unless a request has just slipped in.
    fn unwatch(&mut self) -> bool {
        self.mailbox.set_watching(false);
        self.listed = self.has_request();
        !self.listed
    }

    /// Empties the returns if they only acknowledge the commands, so that the read can start over.
    fn discard_lone_complete(&self) -> Option<()> {
        let (mut buffers, mut returns) = (WriteRead::default(), [0u32; 2]);
        self.mailbox.read(ARGUMENT_ADDRESS, buffers.as_mut_bytes())?;
        (buffers.read_consumed == 8 && buffers.write_consumed == buffers.write_size)
            .then_some(())?;
        self.mailbox.read(buffers.read_buffer, returns.as_mut_bytes())?;
        (returns == [br::BR_NOOP, br::BR_TRANSACTION_COMPLETE]).then_some(())?;
        self.mailbox.write(ARGUMENT_ADDRESS, WriteRead { read_consumed: 0, ..buffers }.as_bytes())
    }
}

impl Ports {
    fn mailbox(&self, task: TaskId) -> Option<&MailboxPort> {
        match &self.get(task)?.way {
            Way::Mailbox(port) => Some(port),
            Way::Relayed(_) => None,
        }
    }

    fn mailbox_mut(&mut self, task: TaskId) -> Option<&mut MailboxPort> {
        match &mut self.get_mut(task)?.way {
            Way::Mailbox(port) => Some(port),
            Way::Relayed(_) => None,
        }
    }
}

/// The threads that were answered lately, each with the passes since. They tend to come right back,
/// so the daemon looks into their mailboxes by itself; all others ring. Its cost thus does not grow
/// with idle or blocked threads.
#[derive(Default)]
pub(super) struct WatchList(Vec<(TaskId, u32)>);

impl WatchList {
    fn add(&mut self, task: TaskId, port: &mut MailboxPort) {
        if !std::mem::replace(&mut port.listed, true) {
            port.mailbox.set_watching(true);
            self.0.push((task, 0));
        }
    }

    pub(super) fn has_request(&self, ports: &Ports) -> bool {
        self.0.iter().any(|&(task, _)| ports.mailbox(task).is_some_and(MailboxPort::has_request))
    }

    /// Tells every thread to ring from now on. Returns whether the daemon may sleep.
    pub(super) fn stand_down(&mut self, ports: &mut Ports) -> bool {
        self.0.retain(|&(task, _)| ports.mailbox_mut(task).is_some_and(|port| !port.unwatch()));
        self.0.is_empty()
    }
}

impl Core {
    /// Serves at most one request of each watched mailbox. Returns whether there was any.
    pub(super) fn serve_watched_mailboxes(&mut self) -> bool {
        let (mut served, mut position) = (false, 0);
        while let Some((task, idle_passes)) = self.watched.0.get_mut(position) {
            let task = *task;
            *idle_passes += 1;
            let stays = match self.host.ports.mailbox_mut(task) {
                None => false,
                Some(port) if port.has_request() => {
                    (*idle_passes, served) = (0, true);
                    self.serve(task);
                    true
                }
                Some(port) => *idle_passes < IDLE_PASSES || !port.unwatch(),
            };
            if stays {
                position += 1;
            } else {
                self.watched.0.swap_remove(position);
            }
        }
        served
    }

    pub(super) fn answer_doorbell(&mut self, task: TaskId) {
        if self.host.ports.mailbox(task).is_some_and(MailboxPort::has_request) {
            self.serve(task);
        }
    }

    /// Removes a task's mailbox, and returns whose it was.
    pub(super) fn close_mailbox(&mut self, task: TaskId) -> Option<ProcId> {
        let Way::Mailbox(port) = self.host.ports.remove(task)?.way else { return None };
        if let Some(token) = port.doorbell_token {
            self.sources.remove(&port.doorbell, token);
        }
        if let Some(token) = port.socket_token {
            self.sources.remove(&port.socket, token);
        }
        Some(port.proc)
    }

    fn serve(&mut self, task: TaskId) {
        let Some(port) = self.host.ports.mailbox_mut(task) else { return };
        port.number = port.mailbox.request_number();
        let request = port.mailbox.request();
        let Packets { numbers, files, lost_files } =
            Packets::receive(&port.socket, request.packets);
        let mut files: Vec<_> = files.into_iter().map(|file| Arc::new(file.into())).collect();
        if lost_files {
            tracing::warn!("out of file descriptors: a transaction that carries some will fail");
            // The rest would pair up with the wrong numbers.
            files.clear();
        }
        match (port.state, request.operation) {
            (State::Installing { files }, operation) => {
                let installed = operation == operation::FILES_INSTALLED && request.value == 0;
                let numbers = Some(&numbers[..]).filter(|all| installed && all.len() == files);
                port.state = State::InIoctl { skip_lone_complete: false };
                self.finish_install(task, numbers.ok_or(Errno::MFILE));
            }
            (_, operation::IOCTL) => self.serve_ioctl(task, request, numbers, files),
            (_, operation::POLL) => {
                let readable = self.driver.poll(task);
                self.respond(task, Ok(readable.into()), 0);
            }
            (_, operation::LAST_REFUSAL) => {
                let refusal = self.driver.last_refusal(task);
                port.mailbox.write(ARGUMENT_ADDRESS, refusal.unwrap_or_default().as_bytes());
                self.respond(task, Ok(refusal.is_some().into()), 0);
            }
            _ => self.respond(task, Err(Errno::INVAL), 0),
        }
        self.settle();
    }

    fn serve_ioctl(
        &mut self,
        task: TaskId,
        request: Request,
        numbers: Vec<u32>,
        files: Vec<Arc<ClientFile>>,
    ) {
        let Some(port) = self.host.ports.get_mut(task) else { return };
        if !files.is_empty() {
            port.lend(numbers.into_iter().zip(files));
        }
        let skip_lone_complete =
            request.value == BINDER_WRITE_READ && request.flags & flag::SKIP_LONE_COMPLETE != 0;
        self.set_state(task, State::InIoctl { skip_lone_complete });
        let nonblocking = request.flags & flag::NONBLOCKING != 0;
        self.start_ioctl(
            task,
            Ioctl { request: request.value, arg: ARGUMENT_ADDRESS, nonblocking },
        );
    }

    pub(super) fn pass_on_by_mailbox(&mut self, task: TaskId, step: Step) {
        let Some(port) = self.host.ports.get_mut(task) else { return };
        let Way::Mailbox(way) = &mut port.way else { return };
        match step {
            Progress::Blocked => way.blocked = true,
            Progress::Done(Ok(()))
                if way.state == (State::InIoctl { skip_lone_complete: true })
                    && port.to_close.is_empty()
                    && way.discard_lone_complete().is_some() =>
            {
                // Only once, or a client that rewrites its mailbox could keep this going.
                way.state = State::InIoctl { skip_lone_complete: false };
                let request = BINDER_WRITE_READ;
                self.start_ioctl(
                    task,
                    Ioctl { request, arg: ARGUMENT_ADDRESS, nonblocking: false },
                );
            }
            Progress::Done(result) => {
                let to_close = std::mem::take(&mut port.to_close);
                let (packets, _) = Packets::send(&way.socket, &to_close, &[]);
                self.respond(task, result.map(|()| 0), packets);
            }
            Progress::InstallFiles(files) => {
                let borrowed: Vec<BorrowedFd<'_>> = files.iter().map(AsFd::as_fd).collect();
                // If some cannot be sent, the client finds too few and reports the failure.
                let (packets, _) = Packets::send(&way.socket, &[], &borrowed);
                let value = files.len() as u32;
                way.state = State::Installing { files: files.len() };
                // The receiver is to be the last who closes them.
                drop(files);
                self.watched.add(task, way);
                way.respond(outcome::INSTALL_FILES, value, packets);
            }
        }
    }

    fn respond(&mut self, task: TaskId, result: Result<u32, Errno>, packets: u32) {
        let Some(port) = self.host.ports.mailbox_mut(task) else { return };
        let (outcome, value) = match result {
            Ok(value) => (outcome::DONE, value),
            Err(errno) => (outcome::FAILED, errno.raw_os_error() as u32),
        };
        port.state = State::Idle;
        self.watched.add(task, port);
        port.respond(outcome, value, packets);
    }

    fn set_state(&mut self, task: TaskId, state: State) {
        if let Some(port) = self.host.ports.mailbox_mut(task) {
            port.state = state;
        }
    }
}
