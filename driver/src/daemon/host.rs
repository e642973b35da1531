//! What the model sees of the daemon's clients: their memory, their descriptors and the time.

use std::sync::Arc;
use std::time::{Duration, Instant};

use softbinder_abi::shared_memory::AreaWriter;

use super::inspector::Inspector;
use super::mailboxes::MailboxPort;
use super::relayed::RelayedPort;
use crate::client_file::ClientFile;
use crate::model::{BadAddress, Call, Event, Host, TaskId, Verdict};

pub(super) struct DaemonHost {
    pub(super) inspector: Inspector,
    pub(super) ports: Ports,
    started: Instant,
}

/// The daemon's end of one task.
pub(super) struct Port {
    task: TaskId,
    /// The files that came with the current ioctl, sorted by their numbers in the client.
    lent: Vec<(u32, Arc<ClientFile>)>,
    /// Descriptors that the client closes when the current ioctl returns.
    pub(super) to_close: Vec<u32>,
    pub(super) way: Way,
}

/// How a task's ioctls reach the daemon.
pub(super) enum Way {
    Mailbox(MailboxPort),
    Relayed(RelayedPort),
}

impl Port {
    pub(super) fn lend(&mut self, files: impl Iterator<Item = (u32, Arc<ClientFile>)>) {
        self.lent = files.collect();
        self.lent.sort_by_key(|&(number, _)| number);
    }

    pub(super) fn end_loan(&mut self) {
        self.lent = Vec::new();
    }
}

/// All ports, by the index of their tasks.
#[derive(Default)]
pub(super) struct Ports(Vec<Option<Port>>);

impl Ports {
    pub(super) fn insert(&mut self, task: TaskId, way: Way) {
        if self.0.len() <= task.index() {
            self.0.resize_with(task.index() + 1, || None);
        }
        self.0[task.index()] = Some(Port { task, lent: Vec::new(), to_close: Vec::new(), way });
    }

    pub(super) fn get(&self, task: TaskId) -> Option<&Port> {
        self.0.get(task.index())?.as_ref().filter(|port| port.task == task)
    }

    pub(super) fn get_mut(&mut self, task: TaskId) -> Option<&mut Port> {
        self.0.get_mut(task.index())?.as_mut().filter(|port| port.task == task)
    }

    pub(super) fn remove(&mut self, task: TaskId) -> Option<Port> {
        self.0.get_mut(task.index())?.take_if(|port| port.task == task)
    }
}

impl DaemonHost {
    pub(super) fn new() -> Self {
        Self { inspector: Inspector::default(), ports: Ports::default(), started: Instant::now() }
    }
}

impl Host for DaemonHost {
    type Area = AreaWriter;
    type File = Arc<ClientFile>;

    fn copy_from_user(
        &mut self,
        task: TaskId,
        address: u64,
        into: &mut [u8],
    ) -> Result<(), BadAddress> {
        match &self.ports.get(task).ok_or(BadAddress)?.way {
            Way::Mailbox(port) => port.mailbox.read(address, into),
            Way::Relayed(port) => port.read(address, into),
        }
        .ok_or(BadAddress)
    }

    fn copy_to_user(&mut self, task: TaskId, address: u64, bytes: &[u8]) -> Result<(), BadAddress> {
        match &mut self.ports.get_mut(task).ok_or(BadAddress)?.way {
            Way::Mailbox(port) => port.mailbox.write(address, bytes),
            Way::Relayed(port) => port.write(address, bytes),
        }
        .ok_or(BadAddress)
    }

    fn get_file(&mut self, task: TaskId, fd: u32) -> Option<Self::File> {
        let lent = &self.ports.get(task)?.lent;
        let found = lent.binary_search_by_key(&fd, |&(number, _)| number).ok()?;
        Some(Arc::clone(&lent[found].1))
    }

    fn close_fd(&mut self, task: TaskId, fd: u32) {
        if let Some(port) = self.ports.get_mut(task) {
            port.to_close.push(fd);
        }
    }

    fn now(&self) -> Duration {
        self.started.elapsed()
    }

    fn watching(&self) -> bool {
        true
    }

    fn observe(&mut self, event: Event<'_>) {
        self.inspector.observe(event);
    }

    fn screen(&mut self, call: &Call<'_>) -> Verdict {
        self.inspector.screen(call)
    }
}
