//! What is kept of each thread that uses a device, mostly to make its next ioctl quicker.

use rustc_hash::FxHashMap;
use softbinder_driver::relay::DeviceId;

use super::read_ahead::ReadAhead;
use super::redelivery::LastReturn;
use crate::tracee::{Descriptor, DescriptorInfo, Tracee};

/// Dead threads are looked for once this many are known, and again whenever the number doubles.
const FIRST_SWEEP: usize = 256;
/// One for each context.
const RECENT_DESCRIPTORS: usize = 3;

#[derive(Default)]
pub(super) struct Thread {
    recent: Vec<RecentDescriptor>,
    pub(super) read_ahead: ReadAhead,
    pub(super) last_return: LastReturn,
}

/// A descriptor that was a device when the thread last used it.
struct RecentDescriptor {
    fd: u32,
    view: Descriptor,
    file: (u64, u64),
    device: DeviceId,
}

impl Thread {
    pub(super) fn remember(
        &mut self,
        fd: u32,
        view: Descriptor,
        info: DescriptorInfo,
        device: DeviceId,
    ) {
        self.recent.retain(|recent| recent.fd != fd);
        self.recent.truncate(RECENT_DESCRIPTORS - 1);
        self.recent.insert(0, RecentDescriptor { fd, view, file: info.file, device });
    }
}

#[derive(Default)]
pub(super) struct Threads {
    known: FxHashMap<Tracee, Thread>,
    /// How many were left after the last sweep.
    survivors: usize,
}

impl Threads {
    pub(super) fn get(&mut self, thread: Tracee) -> &mut Thread {
        self.known.entry(thread).or_default()
    }

    /// The device that `thread` has used as `fd`, if that still holds it. One system call tells
    /// both this and the descriptor's mode.
    pub(super) fn recall(&self, thread: Tracee, fd: u32) -> Option<(DeviceId, DescriptorInfo)> {
        let recent = self.known.get(&thread)?.recent.iter().find(|recent| recent.fd == fd)?;
        let info = recent.view.info().ok().filter(|info| info.file == recent.file)?;
        Some((recent.device, info))
    }

    /// Now and then, drops the threads that have ended and returns them.
    pub(super) fn sweep(&mut self) -> Vec<Tracee> {
        if self.known.len() < FIRST_SWEEP.max(2 * self.survivors) {
            return Vec::new();
        }
        let dead = self.known.extract_if(|thread, _| !thread.exists()).map(|(dead, _)| dead);
        let dead = dead.collect();
        self.survivors = self.known.len();
        dead
    }
}
