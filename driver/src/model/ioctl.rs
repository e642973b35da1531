//! The ioctls: starting, resuming and interrupting them, and all that answer at once.

use std::ops::Bound;

use softbinder_abi::kernel::ioctl::*;
use softbinder_abi::kernel::{
    Errno, FlatObject, FrozenStatusInfo, NodeDebugInfo, NodeInfoForRef, PROTOCOL_VERSION, Refusal,
    WriteRead,
};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::refs::Strength;
use super::thread::{NO_ERROR, Pending};
use super::{BadAddress, Driver, Expectation, Host, Ioctl, ProcId, Progress, TaskId};

fn fetch<T: FromBytes + IntoBytes>(
    host: &mut impl Host,
    task: TaskId,
    address: u64,
) -> Result<T, BadAddress> {
    let mut value = T::new_zeroed();
    host.copy_from_user(task, address, value.as_mut_bytes())?;
    Ok(value)
}

pub(super) fn store<T: IntoBytes + Immutable>(
    host: &mut impl Host,
    task: TaskId,
    address: u64,
    value: &T,
) -> Result<(), Errno> {
    Ok(host.copy_to_user(task, address, value.as_bytes())?)
}

impl<H: Host> Driver<H> {
    /// Starts an ioctl. A task that is still in one gets `EBUSY`.
    pub fn ioctl(&mut self, host: &mut H, task: TaskId, ioctl: Ioctl) -> Progress<H::File> {
        match self.threads.get_mut(task) {
            None => return Progress::Done(Err(Errno::BADF)),
            Some(thread) if thread.pending.is_some() => return Progress::Done(Err(Errno::BUSY)),
            Some(thread) => thread.known = true,
        }
        let started = match ioctl.request {
            BINDER_WRITE_READ => {
                fetch(host, task, ioctl.arg).map(|args| self.write_read(host, task, ioctl, args))
            }
            BINDER_FREEZE => {
                fetch(host, task, ioctl.arg).map(|info| self.start_freeze(host, task, info))
            }
            BINDER_THREAD_EXIT => {
                self.exit_thread(host, task);
                return Progress::Done(Ok(()));
            }
            _ => Ok(Progress::Done(self.answer(host, task, ioctl))),
        };
        self.end_step(host, task, started.unwrap_or(Progress::Done(Err(Errno::FAULT))))
    }

    /// Continues the ioctl of a task that [`next_woken`](Self::next_woken) has named.
    pub fn resume(&mut self, host: &mut H, task: TaskId) -> Progress<H::File> {
        self.continue_ioctl(host, task, |driver, host, pending| match pending {
            Pending::Work(read) => Ok(driver.continue_read(host, task, read)),
            Pending::Freeze(freezing) => Ok(driver.resume_freeze(host, task, freezing)),
            Pending::Late(ioctl, args) => Ok(driver.finish_late_write(host, task, ioctl, args)),
            Pending::Files(..) => Err(pending),
        })
    }

    /// Ends a blocked ioctl with `EINTR`, as a signal does. One that waits for
    /// [`files_installed`](Self::files_installed) goes on waiting, and this answers `Blocked`.
    pub fn interrupt(&mut self, host: &mut H, task: TaskId) -> Progress<H::File> {
        self.continue_ioctl(host, task, |driver, host, pending| match pending {
            Pending::Work(read) => Ok(driver.end_read(host, task, read, Err(Errno::INTR))),
            Pending::Freeze(freezing) => {
                driver.abandon_freeze(task, &freezing);
                Ok(Progress::Done(Err(Errno::INTR)))
            }
            // The kernel never fails a lone write for a signal.
            Pending::Late(ioctl, args) => Ok(Progress::Done(store(host, task, ioctl.arg, &args))),
            Pending::Files(..) => Err(pending),
        })
    }

    /// Answers [`Progress::InstallFiles`] with the files' new numbers, in their order. After an
    /// error none of them may be left open; the transaction fails, and the read goes on.
    pub fn files_installed(
        &mut self,
        host: &mut H,
        task: TaskId,
        fds: Result<&[u32], Errno>,
    ) -> Progress<H::File> {
        self.continue_ioctl(host, task, |driver, host, pending| match pending {
            Pending::Files(read, id) => Ok(driver.finish_install(host, task, read, id, fds.ok())),
            _ => Err(pending),
        })
    }

    /// Records the limit that fails an ioctl, and gives the errno for it.
    pub(super) fn at_limit(&mut self, task: TaskId, refusal: Refusal) -> Errno {
        self.threads[task].refusal = Some(refusal);
        Errno::NOMEM
    }

    /// Runs `step` on the task's unfinished ioctl; `step` hands back one that it cannot continue.
    fn continue_ioctl(
        &mut self,
        host: &mut H,
        task: TaskId,
        step: impl FnOnce(&mut Self, &mut H, Pending) -> Result<Progress<H::File>, Pending>,
    ) -> Progress<H::File> {
        let Some(pending) = self.threads.get_mut(task).and_then(|thread| thread.pending.take())
        else {
            return Progress::Done(Err(Errno::BADF));
        };
        match step(self, host, pending) {
            Ok(progress) => self.end_step(host, task, progress),
            Err(pending) => {
                self.threads[task].pending = Some(pending);
                Progress::Blocked
            }
        }
    }

    fn end_step(
        &mut self,
        host: &mut H,
        task: TaskId,
        progress: Progress<H::File>,
    ) -> Progress<H::File> {
        self.report_freed_nodes(host);
        if matches!(progress, Progress::Done(_)) {
            self.threads[task].looper_need_return = false;
        }
        progress
    }

    fn write_read(
        &mut self,
        host: &mut H,
        task: TaskId,
        ioctl: Ioctl,
        mut args: WriteRead,
    ) -> Progress<H::File> {
        let calls_before = self.threads[task].calls_under_way();
        let written = self.write(host, task, &mut args);
        let thread = &mut self.threads[task];
        if thread.calls_under_way() > calls_before {
            let waits = args.read_size > 0 && !ioctl.nonblocking;
            thread.habits.last_call =
                Some(if waits { Expectation::ReplyInRead } else { Expectation::Reply });
        }
        if written.is_err() {
            args.read_consumed = 0;
        } else if args.read_size > 0 {
            return self.start_read(host, task, ioctl, args);
        } else if self.threads[task].holds.is_late_after_command() {
            return self.finish_late_write(host, task, ioctl, args);
        }
        Progress::Done(store(host, task, ioctl.arg, &args).and(written))
    }

    /// The ioctls that never block. The three oldest report a bad address as `EINVAL`.
    fn answer(&mut self, host: &mut H, task: TaskId, ioctl: Ioctl) -> Result<(), Errno> {
        let (proc, arg) = (self.threads[task].proc, ioctl.arg);
        match ioctl.request {
            BINDER_VERSION => store(host, task, arg, &PROTOCOL_VERSION).or(Err(Errno::INVAL)),
            BINDER_SET_MAX_THREADS => {
                self.procs[proc].pool.max_threads = fetch(host, task, arg).or(Err(Errno::INVAL))?;
                Ok(())
            }
            BINDER_SET_CONTEXT_MGR => self.set_context_manager(host, task, &FlatObject::default()),
            BINDER_SET_CONTEXT_MGR_EXT => {
                let object = fetch(host, task, arg).or(Err(Errno::INVAL))?;
                self.set_context_manager(host, task, &object)
            }
            BINDER_GET_NODE_DEBUG_INFO => {
                let NodeDebugInfo { ptr, .. } = fetch(host, task, arg)?;
                store(host, task, arg, &self.node_after(proc, ptr))
            }
            BINDER_GET_NODE_INFO_FOR_REF => {
                let info = self.node_info_for_ref(proc, fetch(host, task, arg)?)?;
                store(host, task, arg, &info)
            }
            BINDER_GET_FROZEN_INFO => {
                let FrozenStatusInfo { pid, .. } = fetch(host, task, arg)?;
                store(host, task, arg, &self.frozen_status(pid)?)
            }
            BINDER_ENABLE_ONEWAY_SPAM_DETECTION => {
                self.procs[proc].oneway_spam_detection = fetch::<u32>(host, task, arg)? != 0;
                Ok(())
            }
            BINDER_GET_EXTENDED_ERROR => {
                let error = std::mem::replace(&mut self.threads[task].extended_error, NO_ERROR);
                store(host, task, arg, &error)
            }
            _ => Err(Errno::INVAL),
        }
    }

    fn node_after(&self, proc: ProcId, ptr: u64) -> NodeDebugInfo {
        let mut later = self.procs[proc].nodes.range((Bound::Excluded(ptr), Bound::Unbounded));
        later.next().map_or_else(NodeDebugInfo::default, |(_, &node)| {
            let node = &self.nodes[node];
            NodeDebugInfo {
                ptr: node.object.ptr,
                cookie: node.object.cookie,
                has_strong_ref: node.has_ref.strong.into(),
                has_weak_ref: node.has_ref.weak.into(),
            }
        })
    }

    fn node_info_for_ref(
        &self,
        proc: ProcId,
        request: NodeInfoForRef,
    ) -> Result<NodeInfoForRef, Errno> {
        if request != (NodeInfoForRef { handle: request.handle, ..Default::default() }) {
            return Err(Errno::INVAL);
        }
        if !self.is_context_manager(proc) {
            return Err(Errno::PERM);
        }
        let reference = self.procs[proc].handles.get(request.handle, Strength::Strong);
        let node = &self.nodes[reference.ok_or(Errno::INVAL)?.node];
        Ok(NodeInfoForRef {
            strong_count: (node.local_refs.strong + node.internal_strong_refs) as u32,
            weak_count: node.local_refs.weak as u32,
            ..request
        })
    }
}
