//! What the model sees of the daemon's clients: their memory, their descriptors and the time.

use std::sync::Arc;
use std::time::{Duration, Instant};

use softbinder_wire::shared_memory::AreaWriter;

use super::mailbox_port::MailboxPort;
use super::relayed_port::RelayedPort;
use super::tools::Tools;
use crate::client_file::ClientFile;
use crate::model::{Arrival, BadAddress, Call, Endpoint, Event, Host, TaskId, Verdict};

pub(super) struct DaemonHost {
    pub(super) tools: Tools,
    pub(super) ports: Ports,
    /// The version of Android that the daemon tells its clients to speak.
    pub(super) android: u32,
    started: Instant,
}

/// The daemon's end of one task.
pub(super) struct Port {
    task: TaskId,
    /// The files that came with the current ioctl, sorted by their numbers in the client.
    lent: Vec<(u32, Arc<ClientFile>)>,
    /// Descriptors that the client closes when the current ioctl returns.
    pub(super) to_close: Vec<u32>,
    pub(super) transport: Transport,
}

/// How a task's ioctls reach the daemon.
pub(super) enum Transport {
    Mailbox(MailboxPort),
    Relay(RelayedPort),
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
    pub(super) fn insert(&mut self, task: TaskId, transport: Transport) {
        if self.0.len() <= task.index() {
            self.0.resize_with(task.index() + 1, || None);
        }
        self.0[task.index()] =
            Some(Port { task, lent: Vec::new(), to_close: Vec::new(), transport });
    }

    pub(super) fn get(&self, task: TaskId) -> Option<&Port> {
        self.0.get(task.index())?.as_ref().filter(|port| port.task == task)
    }

    pub(super) fn get_mut(&mut self, task: TaskId) -> Option<&mut Port> {
        self.0.get_mut(task.index())?.as_mut().filter(|port| port.task == task)
    }

    pub(super) fn mailbox(&self, task: TaskId) -> Option<&MailboxPort> {
        match &self.get(task)?.transport {
            Transport::Mailbox(port) => Some(port),
            Transport::Relay(_) => None,
        }
    }

    pub(super) fn mailbox_mut(&mut self, task: TaskId) -> Option<&mut MailboxPort> {
        match &mut self.get_mut(task)?.transport {
            Transport::Mailbox(port) => Some(port),
            Transport::Relay(_) => None,
        }
    }

    pub(super) fn relayed(&mut self, task: TaskId) -> Option<&mut RelayedPort> {
        match &mut self.get_mut(task)?.transport {
            Transport::Relay(port) => Some(port),
            Transport::Mailbox(_) => None,
        }
    }

    pub(super) fn remove(&mut self, task: TaskId) -> Option<Port> {
        self.0.get_mut(task.index())?.take_if(|port| port.task == task)
    }
}

impl DaemonHost {
    pub(super) fn new(android: u32) -> Self {
        Self { tools: Tools::default(), ports: Ports::default(), android, started: Instant::now() }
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
        match &self.ports.get(task).ok_or(BadAddress)?.transport {
            Transport::Mailbox(port) => port.memory().read(address, into),
            Transport::Relay(port) => port.read(address, into),
        }
        .ok_or(BadAddress)
    }

    fn copy_to_user(&mut self, task: TaskId, address: u64, bytes: &[u8]) -> Result<(), BadAddress> {
        match &mut self.ports.get_mut(task).ok_or(BadAddress)?.transport {
            Transport::Mailbox(port) => port.memory().write(address, bytes),
            Transport::Relay(port) => port.write(address, bytes),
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
        self.tools.observe(event);
    }

    fn screen(&mut self, call: &Call<'_>) -> Verdict {
        self.tools.screen(call)
    }

    fn holding(&self) -> bool {
        self.tools.scheduler.is_some()
    }

    fn hold(&mut self, thread: Endpoint, arrival: Arrival) -> Option<Duration> {
        self.tools.hold(thread, arrival)
    }
}
