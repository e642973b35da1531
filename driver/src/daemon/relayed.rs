//! Devices and ioctls that a supervisor relays for unmodified programs.

use std::collections::{HashMap, VecDeque};
use std::os::fd::AsFd;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use softbinder_abi::kernel::ioctl::BINDER_THREAD_EXIT;
use softbinder_abi::kernel::{Context, Errno, MAX_AREA_SIZE};
use softbinder_wire::shared_memory::AreaWriter;

use super::credentials::{self, Peer};
use super::host::Transport;
use super::hosted::{HostedDriver, Step};
use super::readiness::Readiness;
use super::relayed_port::RelayedPort;
use super::sessions::SessionId;
use crate::client_file::ClientFile;
use crate::model::{ProcId, TaskId};
use crate::proc_files;
use crate::relay::{CallId, Caller, CapturedIoctl, DeviceId, Request, Response, Watch, WithFiles};

/// The most device descriptors in one `poll` or `select`.
const MAX_POLLED_DEVICES: usize = 256;

#[derive(Default)]
pub(super) struct Relay {
    supervisors: FxHashMap<SessionId, Supervised>,
    /// Responses wait here until the driver is at rest, so that none is answered in mid-change.
    outbox: VecDeque<(SessionId, WithFiles<Response>)>,
}

/// The open devices of one supervisor's programs.
struct Supervised {
    supervisor: Peer,
    /// A client picks these keys, so they get the hash that resists collisions.
    devices: HashMap<DeviceId, Device>,
}

struct Device {
    proc: ProcId,
    /// The receive area, until the program maps it.
    unmapped: Option<AreaWriter>,
    tasks: HashMap<i32, TaskId>,
    readiness: Readiness,
}

impl Relay {
    pub(super) fn begin(&mut self, session: SessionId, supervisor: Peer) {
        self.supervisors.insert(session, Supervised { supervisor, devices: Default::default() });
    }

    pub(super) fn end(&mut self, hosted: &mut HostedDriver, session: SessionId) {
        let Some(ended) = self.supervisors.remove(&session) else { return };
        for device in ended.devices.into_values() {
            self.release(hosted, device);
        }
    }

    pub(super) fn next_response(&mut self) -> Option<(SessionId, WithFiles<Response>)> {
        self.outbox.pop_front()
    }

    pub(super) fn handle(
        &mut self,
        hosted: &mut HostedDriver,
        session: SessionId,
        request: WithFiles<Request>,
    ) {
        let WithFiles { message, files } = request;
        let (call, outcome) = match message {
            Request::Open { call, device, context, pid } => {
                let area = self.open(hosted, session, device, context, pid, files.first());
                let opened =
                    |area| WithFiles { message: Response::Opened { call }, files: vec![area] };
                (call, area.map(|area| self.respond(session, opened(area))))
            }
            Request::Ioctl { call, caller, ioctl } => {
                (call, self.start_ioctl(hosted, session, call, caller, ioctl, files))
            }
            Request::Poll { call, tid, devices, watch } => {
                let polled = self.poll(hosted, session, tid, &devices, watch);
                (
                    call,
                    polled
                        .map(|readable| self.respond(session, Response::Polled { call, readable })),
                )
            }
            notice => return self.take_notice(hosted, session, notice).unwrap_or_default(),
        };
        if let Err(errno) = outcome {
            self.respond(session, Response::Failed { call, errno: errno.raw_os_error() });
        }
    }

    /// Tells a task's supervisor how far its ioctl has come.
    pub(super) fn pass_on(
        &mut self,
        hosted: &mut HostedDriver,
        task: TaskId,
        step: Step,
    ) -> Option<()> {
        let port = hosted.host.ports.get_mut(task)?;
        let Transport::Relay(relayed) = &mut port.transport else { return None };
        let (session, id) = relayed.device();
        let response = relayed.response_to(step, &mut port.to_close);
        if let Some(WithFiles { message: Response::Returned { .. }, .. }) = response
            && let Some(device) = self.device(session, id)
        {
            device.readiness.note_return(&mut hosted.driver, task);
        }
        // First, or the thread could find the device still readable with the work it just took.
        self.review_readiness(hosted, session, id, None);
        self.respond(session, response?);
        Some(())
    }

    /// Tells the supervisor if the work that has come for `task` makes its device readable.
    pub(super) fn signal_work(&mut self, hosted: &mut HostedDriver, task: TaskId) -> Option<()> {
        let (session, id) = hosted.host.ports.relayed(task)?.device();
        self.review_readiness(hosted, session, id, Some(task))
    }

    fn review_readiness(
        &mut self,
        hosted: &HostedDriver,
        session: SessionId,
        id: DeviceId,
        woken: Option<TaskId>,
    ) -> Option<()> {
        let has_work = |task| {
            let transport = hosted.host.ports.get(task).map(|port| &port.transport);
            matches!(transport, Some(Transport::Relay(port)) if port.call().is_none())
                && hosted.driver.readable(task)
        };
        let readable = self.device(session, id)?.readiness.review(has_work, woken)?;
        // One piece of work can wake many watchers, and the last word is enough.
        self.outbox.pop_back_if(|(to, last)| {
            *to == session
                && matches!(last.message, Response::Readable { device, .. } if device == id)
        });
        self.respond(session, Response::Readable { device: id, readable });
        Some(())
    }

    /// The requests that get no answer of their own.
    fn take_notice(
        &mut self,
        hosted: &mut HostedDriver,
        session: SessionId,
        notice: Request,
    ) -> Option<()> {
        match notice {
            Request::Map { device, address, size } => {
                let device = self.device(session, device)?;
                let mut area = device.unmapped.take()?;
                area.truncate(usize::try_from(size).unwrap_or(usize::MAX));
                hosted.driver.mmap(device.proc, address, area).ok()?;
            }
            Request::Flush { device } => hosted.driver.flush(self.device(session, device)?.proc),
            Request::Release { device } => {
                let device = self.supervisors.get_mut(&session)?.devices.remove(&device)?;
                self.release(hosted, device);
            }
            Request::Installed { caller, numbers } => {
                let task = self.known_task(session, caller)?;
                let expected = hosted.host.ports.relayed(task)?.take_installing();
                let numbers = numbers.filter(|numbers| numbers.len() == expected);
                let step = hosted.files_installed(task, numbers.as_deref().ok_or(Errno::MFILE));
                self.pass_on(hosted, task, step);
            }
            Request::Interrupt { caller } => {
                let task = self.known_task(session, caller)?;
                hosted.host.ports.relayed(task)?.call()?;
                let step = hosted.driver.interrupt(&mut hosted.host, task);
                self.pass_on(hosted, task, step);
            }
            Request::Forget { caller } => self.forget(hosted, session, caller)?,
            Request::InferPolls { device } => self.device(session, device)?.readiness.infer(),
            Request::Open { .. } | Request::Ioctl { .. } | Request::Poll { .. } => {}
        }
        Some(())
    }

    fn open(
        &mut self,
        hosted: &mut HostedDriver,
        session: SessionId,
        id: DeviceId,
        context: Context,
        pid: i32,
        pidfd: Option<&Arc<ClientFile>>,
    ) -> Result<Arc<ClientFile>, Errno> {
        let Supervised { supervisor, devices } =
            self.supervisors.get_mut(&session).ok_or(Errno::BADF)?;
        if devices.contains_key(&id) {
            return Err(Errno::EXIST);
        }
        let refuse = |reason: &dyn std::fmt::Display, errno| {
            tracing::warn!("pid {pid} cannot open /dev/{context}: {reason}");
            errno
        };
        let credentials = credentials::of_descendant(*supervisor, pid, pidfd.map(AsFd::as_fd))
            .ok_or_else(|| match proc_files::check_readable() {
                Ok(()) => refuse(&"its `softbinder run` cannot vouch for it", Errno::ACCESS),
                Err(shortage) => refuse(&shortage, shortage),
            })?;
        let (area, file) = AreaWriter::create(MAX_AREA_SIZE).map_err(|why| refuse(&why, why))?;
        let proc = hosted.open(context, credentials).map_err(|why| refuse(&why, Errno::NOMEM))?;
        let (tasks, readiness) = Default::default();
        devices.insert(id, Device { proc, unmapped: Some(area), tasks, readiness });
        Ok(Arc::new(file.into()))
    }

    fn release(&mut self, hosted: &mut HostedDriver, device: Device) {
        hosted.release(device.proc);
        for task in device.tasks.into_values() {
            self.close_port(hosted, task);
        }
    }

    fn forget(
        &mut self,
        hosted: &mut HostedDriver,
        session: SessionId,
        caller: Caller,
    ) -> Option<()> {
        let device = self.device(session, caller.device)?;
        let task = device.tasks.remove(&caller.tid)?;
        device.readiness.forget(task);
        hosted.driver.detach(&mut hosted.host, task);
        self.close_port(hosted, task);
        self.review_readiness(hosted, session, caller.device, None);
        Some(())
    }

    fn close_port(&mut self, hosted: &mut HostedDriver, task: TaskId) {
        if let Some(port) = hosted.host.ports.relayed(task)
            && let Some(call) = port.call()
        {
            let (session, _) = port.device();
            self.respond(session, Response::Failed { call, errno: Errno::BADF.raw_os_error() });
        }
        hosted.host.ports.remove(task);
    }

    fn start_ioctl(
        &mut self,
        hosted: &mut HostedDriver,
        session: SessionId,
        call: CallId,
        caller: Caller,
        mut captured: CapturedIoctl,
        files: Vec<Arc<ClientFile>>,
    ) -> Result<(), Errno> {
        let task = self.enter(hosted, session, caller)?;
        let port = hosted.host.ports.get_mut(task).ok_or(Errno::BADF)?;
        port.lend(std::mem::take(&mut captured.lent).into_iter().zip(files));
        let ioctl = hosted.host.ports.relayed(task).ok_or(Errno::BADF)?.begin(call, captured);
        let step = hosted.ioctl(task, ioctl);
        self.pass_on(hosted, task, step);
        if ioctl.request == BINDER_THREAD_EXIT {
            self.forget(hosted, session, caller);
        }
        Ok(())
    }

    fn poll(
        &mut self,
        hosted: &mut HostedDriver,
        session: SessionId,
        tid: i32,
        devices: &[DeviceId],
        watch: Watch,
    ) -> Result<Vec<bool>, Errno> {
        if devices.len() > MAX_POLLED_DEVICES {
            return Err(Errno::NOMEM);
        }
        let tasks =
            devices.iter().map(|&device| self.enter(hosted, session, Caller { device, tid }));
        let tasks: Vec<TaskId> = tasks.collect::<Result<_, _>>()?;
        let readable: Vec<bool> = tasks.iter().map(|&task| hosted.driver.poll(task)).collect();
        let watches = match watch {
            Watch::Never => false,
            Watch::IfIdle => !readable.contains(&true),
            Watch::UntilNextCall | Watch::Always => true,
        };
        for (&id, &task) in devices.iter().zip(&tasks) {
            if watches {
                self.device(session, id).ok_or(Errno::BADF)?.readiness.note_poll(task, watch);
            }
            self.review_readiness(hosted, session, id, None);
        }
        Ok(readable)
    }

    /// The task of a thread that makes a call, which ends any poll that it was in.
    fn enter(
        &mut self,
        hosted: &mut HostedDriver,
        session: SessionId,
        caller: Caller,
    ) -> Result<TaskId, Errno> {
        if let Some(task) = self.known_task(session, caller)
            && hosted.host.ports.relayed(task).is_some_and(|port| port.call().is_some())
        {
            // The thread that made that call is dead, and another has its id.
            self.forget(hosted, session, caller);
        }
        let device = self.device(session, caller.device).ok_or(Errno::BADF)?;
        if let Some(&task) = device.tasks.get(&caller.tid) {
            device.readiness.note_call(task);
            return Ok(task);
        }
        let task = hosted.driver.attach(device.proc, caller.tid).map_err(|refusal| {
            tracing::warn!("{refusal}");
            Errno::NOMEM
        })?;
        device.tasks.insert(caller.tid, task);
        hosted.host.ports.insert(task, Transport::Relay(RelayedPort::new(session, caller)));
        Ok(task)
    }

    fn respond(&mut self, session: SessionId, response: impl Into<WithFiles<Response>>) {
        self.outbox.push_back((session, response.into()));
    }

    fn device(&mut self, session: SessionId, id: DeviceId) -> Option<&mut Device> {
        self.supervisors.get_mut(&session)?.devices.get_mut(&id)
    }

    fn known_task(&mut self, session: SessionId, caller: Caller) -> Option<TaskId> {
        self.device(session, caller.device)?.tasks.get(&caller.tid).copied()
    }
}
