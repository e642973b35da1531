//! When the descriptor of a relayed device is readable.
//!
//! Binder's readiness is per thread, but all threads poll the one pipe that stands in for a device.
//! It is readable while there is work for a *watcher*: a thread outside an ioctl that may be
//! waiting on it. A supervisor either reports the polls that make a thread one, or sees none, and
//! then the watchers are inferred from what each thread has left to wait for.

use std::collections::VecDeque;

use super::host::DaemonHost;
use crate::model::{Driver, Expectation, TaskId};
use crate::relay::Watch;

/// How many of a pool-less device's threads are watched, the latest to leave an ioctl.
const MAX_BYSTANDERS: usize = 16;

#[derive(Default)]
pub(super) struct Readiness {
    watchers: Vec<Watcher>,
    inference: Option<Inference>,
    is_readable: bool,
}

struct Watcher {
    task: TaskId,
    /// It has added the device to an epoll, and so watches after each of its ioctls.
    is_lasting: bool,
    returns_unprompted: bool,
}

#[derive(Default)]
struct Inference {
    has_pool: bool,
    /// The kernel lets a thread poll for work without joining the pool. So until one joins, any
    /// thread may be the one that does.
    bystanders: VecDeque<TaskId>,
}

impl Readiness {
    /// No polls will be reported. The pipe starts out readable, as a device is to a new thread.
    pub(super) fn infer(&mut self) {
        (self.inference, self.is_readable) = (Some(Inference::default()), true);
    }

    pub(super) fn note_poll(&mut self, task: TaskId, watch: Watch) {
        if self.watchers.iter().all(|watcher| watcher.task != task) {
            let is_lasting = watch == Watch::Always;
            self.watchers.push(Watcher { task, is_lasting, returns_unprompted: false });
        }
    }

    /// The thread makes a call, which ends any poll that it was in.
    pub(super) fn note_call(&mut self, task: TaskId) {
        self.watchers.retain(|watcher| watcher.task != task || watcher.is_lasting);
        if let Some(inference) = &mut self.inference {
            inference.bystanders.retain(|&bystander| bystander != task);
        }
    }

    /// The thread's ioctl has returned.
    pub(super) fn note_return(&mut self, driver: &mut Driver<DaemonHost>, task: TaskId) {
        let Some(inference) = &mut self.inference else { return };
        match driver.expectation(task) {
            Expectation::Nothing if inference.has_pool => return,
            Expectation::Nothing => {
                inference.bystanders.truncate(MAX_BYSTANDERS - 1);
                inference.bystanders.push_front(task);
            }
            expectation => {
                if expectation == Expectation::Work {
                    inference.has_pool = true;
                    inference.bystanders.clear();
                }
                let returns_unprompted = expectation == Expectation::ReplyInRead;
                self.watchers.push(Watcher { task, is_lasting: false, returns_unprompted });
            }
        }
        driver.watch(task);
    }

    pub(super) fn forget(&mut self, task: TaskId) {
        self.note_call(task);
        self.watchers.retain(|watcher| watcher.task != task);
    }

    /// The state to report, if any: after a change, or again if `woken` has new work, which an
    /// edge-triggered epoll needs to hear.
    pub(super) fn review(
        &mut self,
        has_work: impl Fn(TaskId) -> bool,
        woken: Option<TaskId>,
    ) -> Option<bool> {
        // A reply that its caller is about to fetch must not send another thread's event loop
        // into a read that then blocks.
        let has_poller = self.watchers.iter().any(|watcher| !watcher.returns_unprompted);
        let watchers = self.watchers.iter().filter(|it| !(it.returns_unprompted && has_poller));
        let bystanders = self.inference.iter().flat_map(|it| it.bystanders.iter().copied());
        let mut with_work = watchers.map(|it| it.task).chain(bystanders).filter(|&it| has_work(it));

        let is_readable = with_work.clone().next().is_some();
        let has_changed = std::mem::replace(&mut self.is_readable, is_readable) != is_readable;
        let is_new = woken.is_some_and(|woken| with_work.any(|task| task == woken));
        (has_changed || is_new).then_some(is_readable)
    }
}
