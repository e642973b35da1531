//! Procs: one for each open device, from `open` to `release`.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{CStr, CString};
use std::sync::Arc;

use softbinder_abi::kernel::{Context, Errno, FlatObject, Reason, Refusal};

use super::area::Area;
use super::host::report;
use super::limits::admit;
use super::notice::Subject;
use super::refs::Handles;
use super::table::{NodeId, NoticeId, QueueId};
use super::{Driver, Event, Host, ProcId, TaskId};

/// Who opened a device, as the OS attests it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Credentials {
    /// The process.
    pub pid: i32,
    /// Its effective user.
    pub euid: u32,
    /// Its security label. Without one it cannot call a node that asks for its callers' labels,
    /// as on a kernel that has no security module.
    pub security_context: Option<CString>,
}

/// Handle 0 of one device.
#[derive(Default)]
pub(super) struct ContextManager {
    pub node: Option<NodeId>,
    /// The first manager's user. Only that user may ever take its place.
    uid: Option<u32>,
}

/// The driver's count of the threads that it has asked a proc to start.
#[derive(Default)]
pub(super) struct Pool {
    pub max_threads: u32,
    pub requested: bool,
    pub started: u32,
}

pub(super) struct Proc<Memory> {
    pub serial: u64,
    pub context: Context,
    pub pid: i32,
    pub euid: u32,
    pub label: Option<Arc<CStr>>,
    pub area: Option<Area<Memory>>,
    /// Ordered by tid, which is the order in which they leave when the proc dies.
    pub threads: BTreeSet<(i32, TaskId)>,
    /// Threads that sleep until the proc has work, the most recently idle last.
    pub waiting_threads: Vec<TaskId>,
    pub pollers: Vec<TaskId>,
    /// Whether it is in the driver's `pollers_due`.
    pub pollers_due: bool,
    pub pool: Pool,
    /// Keyed by pointer.
    pub nodes: BTreeMap<u64, NodeId>,
    pub handles: Handles,
    pub todo: QueueId,
    /// Calls that a verdict holds back.
    pub delayed: QueueId,
    /// Notices that were read and not yet acknowledged, by cookie and then in the order read.
    pub delivered: BTreeMap<(Subject, u64, u64), NoticeId>,
    /// Completions and withdrawn notices: the queued work that no other limit bounds.
    pub unread: usize,
    pub fds_in_flight: usize,
    /// Transactions that it has yet to read, and calls that it has yet to answer.
    pub outstanding_txns: usize,
    pub is_frozen: bool,
    /// Its threads get no returns, as if they were not running.
    pub paused: bool,
    pub sync_recv: bool,
    pub async_recv: bool,
    /// Tasks in `BINDER_FREEZE` that wait for `outstanding_txns` to reach zero.
    pub freeze_wait: Vec<TaskId>,
    pub oneway_spam_detection: bool,
}

impl<Memory> Proc<Memory> {
    /// The area of a proc that is known to have a buffer.
    pub fn mapped_area(&mut self) -> &mut Area<Memory> {
        self.area.as_mut().expect("a proc with a buffer has an area")
    }
}

impl<H: Host> Driver<H> {
    /// Makes `euid` the sender of all later calls of the process `pid`.
    pub fn set_euid(&mut self, pid: i32, euid: u32) {
        for proc in self.procs_of(pid) {
            self.procs[proc].euid = euid;
        }
    }

    /// `open` of a device.
    pub fn open(
        &mut self,
        host: &mut H,
        context: Context,
        credentials: Credentials,
    ) -> Result<ProcId, Refusal> {
        let Credentials { pid, euid, security_context } = credentials;
        admit(self.procs.len(), self.limits.procs, Reason::TooManyProcs, pid)?;
        let serial = self.next_serial();
        let proc = self.procs.insert(Proc {
            serial,
            context,
            pid,
            euid,
            label: security_context.map(Arc::from),
            area: None,
            threads: BTreeSet::new(),
            waiting_threads: Vec::new(),
            pollers: Vec::new(),
            pollers_due: false,
            pool: Pool::default(),
            nodes: BTreeMap::new(),
            handles: Handles::default(),
            todo: self.queues.create(),
            delayed: self.queues.create(),
            delivered: BTreeMap::new(),
            unread: 0,
            fds_in_flight: 0,
            outstanding_txns: 0,
            is_frozen: false,
            paused: false,
            sync_recv: false,
            async_recv: false,
            freeze_wait: Vec::new(),
            oneway_spam_detection: false,
        });
        self.procs_by_pid.insert((pid, serial), proc);
        report(host, Event::Opened { proc, pid, context });
        Ok(proc)
    }

    /// `mmap` of the device: `area` is what the process sees at `base_address`. At most 4 MiB of
    /// it are used. A second area is refused with `EBUSY`.
    pub fn mmap(&mut self, proc: ProcId, base_address: u64, area: H::Area) -> Result<(), Errno> {
        let proc = self.procs.get_mut(proc).ok_or(Errno::BADF)?;
        if proc.area.is_some() {
            return Err(Errno::BUSY);
        }
        proc.area = Some(Area::new(base_address, area));
        Ok(())
    }

    /// `close` of any descriptor of the device: every thread's current or next read returns.
    pub fn flush(&mut self, proc: ProcId) {
        for task in self.tasks_of(proc) {
            let thread = &mut self.threads[task];
            thread.looper_need_return = true;
            if thread.is_asleep() {
                self.wake(task);
            }
        }
    }

    /// The last `close` of the device, or the death of its process. Its tasks are detached.
    pub fn release(&mut self, host: &mut H, proc: ProcId) {
        let Some(dying) = self.procs.get_mut(proc) else { return };
        let (pid, context, todo, delayed) = (dying.pid, dying.context, dying.todo, dying.delayed);
        dying.is_frozen = false;
        dying.pollers.clear();
        self.procs_by_pid.remove(&(pid, dying.serial));
        while self.select_thread(proc).is_some() {}
        if self.is_context_manager(proc) {
            self.managers[context as usize].node = None;
        }

        for task in self.tasks_of(proc) {
            self.detach(host, task);
        }
        for node in std::mem::take(&mut self.procs[proc].nodes).into_values() {
            self.orphan_node(host, proc, node);
        }
        for reference in std::mem::take(&mut self.procs[proc].handles).into_refs() {
            self.unlink_ref(proc, reference);
        }
        for queue in [todo, delayed] {
            self.discard_work(host, proc, queue);
            self.queues.destroy(queue);
        }

        let dead = self.procs.remove(proc);
        for notice in dead.delivered.into_values() {
            self.notices.remove(notice);
        }
        if let Some(mut area) = dead.area {
            area.scrub();
        }
        self.report_freed_nodes(host);
        report(host, Event::Released { proc, pid, context });
    }

    /// Lets a proc's area hold at most `bytes`, or with `None` all that it can. Buffers that are
    /// already there stay.
    pub fn limit_area(&mut self, proc: ProcId, bytes: Option<usize>) {
        if let Some(area) = self.procs.get_mut(proc).and_then(|proc| proc.area.as_mut()) {
            area.set_capacity(bytes.unwrap_or(usize::MAX));
        }
    }

    pub(super) fn tasks_of(&self, proc: ProcId) -> Vec<TaskId> {
        let threads = self.procs.get(proc).into_iter().flat_map(|proc| &proc.threads);
        threads.map(|&(_, task)| task).collect()
    }

    /// The devices that `pid` has open, oldest first.
    pub fn procs_of(&self, pid: i32) -> Vec<ProcId> {
        self.procs_by_pid.range((pid, 0)..=(pid, u64::MAX)).map(|(_, &proc)| proc).collect()
    }

    /// The node at handle 0 of the device that `proc` has open.
    pub(super) fn manager_node(&self, proc: ProcId) -> Option<NodeId> {
        self.managers[self.procs[proc].context as usize].node
    }

    pub(super) fn is_context_manager(&self, proc: ProcId) -> bool {
        self.manager_node(proc).is_some_and(|node| self.nodes[node].owner == Some(proc))
    }

    pub(super) fn set_context_manager(
        &mut self,
        host: &mut H,
        task: TaskId,
        object: &FlatObject,
    ) -> Result<(), Errno> {
        let proc = self.threads[task].proc;
        let (context, euid) = (self.procs[proc].context, self.procs[proc].euid);
        let manager = &mut self.managers[context as usize];
        if let Some(node) = manager.node {
            let (pid, holder) = (self.procs[proc].pid, self.nodes[node].owner_pid);
            report(host, Event::ManagerTaken { pid, context, holder });
            return Err(Errno::BUSY);
        }
        if *manager.uid.get_or_insert(euid) != euid {
            return Err(Errno::PERM);
        }
        let node = self.node_for(proc, object).map_err(|refusal| self.at_limit(task, refusal))?;
        self.nodes[node].hold_for_good();
        self.managers[context as usize].node = Some(node);
        Ok(())
    }
}
