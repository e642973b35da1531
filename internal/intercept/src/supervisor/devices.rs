//! The open devices, and which of them a descriptor is.

use std::collections::hash_map::Entry;
use std::sync::Arc;
use std::time::Instant;

use rustc_hash::FxHashMap;
use rustix::fs::OFlags;
use rustix::io::Errno;
use softbinder_abi::kernel::Context;
use softbinder_driver::client_file::ClientFile;
use softbinder_driver::relay::{CallId, Caller, DeviceId, Request};

use super::device::Device;
use super::io::Io;
use super::threads::Threads;
use crate::backoff::Backoff;
use crate::seccomp::{Listener, Notification, Outcome};
use crate::tracee::{Hidden, Identity, Tracee};

/// What a descriptor is. Where that cannot be told, there is a [`Hidden`] instead.
pub(super) enum Lookup {
    Device {
        device: DeviceId,
        is_nonblocking: bool,
    },
    /// An inert node, behind which no device has been opened yet.
    Node(Context),
    Other,
}

#[derive(Default)]
pub(super) struct OpenDevices {
    by_id: FxHashMap<DeviceId, Device>,
    by_identity: FxHashMap<Identity, DeviceId>,
}

impl OpenDevices {
    pub(super) fn insert(&mut self, device: Device) {
        self.by_identity.extend(device.identities().map(|identity| (identity, device.id())));
        self.by_id.insert(device.id(), device);
    }

    pub(super) fn is_empty(&self) -> bool {
        self.by_id.is_empty()
    }

    pub(super) fn get(&self, device: DeviceId) -> Option<&Device> {
        self.by_id.get(&device)
    }

    /// Finds out what the calling thread has open as `fd`. A device is made ready for use.
    pub(super) fn look_up(
        &mut self,
        io: &mut Io,
        threads: &mut Threads,
        call: &mut Notification,
        fd: u32,
    ) -> Result<Lookup, Hidden> {
        let thread = call.thread;
        if let Some((id, info)) = threads.recall(thread, fd)
            && let Some(device) = self.by_id.get_mut(&id)
        {
            device.locate_mapping(io, Some(thread));
            return Ok(Lookup::Device { device: id, is_nonblocking: info.is_nonblocking() });
        }
        let identity = thread.identify(fd)?;
        if !(matches!(identity, Identity::Node(_)) || self.by_identity.contains_key(&identity)) {
            return Ok(Lookup::Other);
        }
        let (view, info) = match thread.descriptor(fd).and_then(|view| Ok((view.info()?, view))) {
            Ok((info, view)) if !info.flags.contains(OFlags::PATH) => (view, info),
            Ok(_) | Err(Errno::NOENT | Errno::SRCH) => return Ok(Lookup::Other),
            Err(errno) => return Err(Hidden::of(thread, errno)),
        };
        if let Identity::Node(context) = identity {
            return Ok(Lookup::Node(context));
        }
        for dead in threads.sweep() {
            for &device in self.by_id.keys() {
                io.request(Request::Forget { caller: Caller { device, tid: dead.id() } });
            }
        }
        let (id, is_nonblocking) = (self.by_identity[&identity], info.is_nonblocking());
        let device = self.by_id.get_mut(&id).expect("identities go with their device");
        let is_mmap_over = device.locate_mapping(io, Some(thread));
        match identity {
            Identity::Area { .. } if is_mmap_over => {
                _ = device.swap_back(io, call, fd, is_nonblocking)
            }
            // Another thread may have put another file there between the two looks.
            Identity::Pipe { inode } if inode == info.file.1 => {
                threads.get(thread).remember(fd, view, info, id);
            }
            _ => {}
        }
        Ok(Lookup::Device { device: id, is_nonblocking })
    }

    pub(super) fn mmap(
        &mut self,
        io: &mut Io,
        device: DeviceId,
        call: &mut Notification,
        is_nonblocking: bool,
    ) -> Outcome {
        let device = self.by_id.get_mut(&device).ok_or(Errno::BADF);
        let prepared = device.and_then(|device| device.prepare_mmap(io, call, is_nonblocking));
        prepared.map_or_else(Outcome::Fail, |()| Outcome::Proceed)
    }

    /// Opens a transaction's files in the thread that waits in `call`, and tells the driver.
    pub(super) fn install_files(
        &mut self,
        io: &mut Io,
        call: CallId,
        caller: Caller,
        files: &[Arc<ClientFile>],
    ) {
        let numbers = self.by_id.get_mut(&caller.device).and_then(|device| {
            device.vacant_numbers().install(io.listener(), call, Tracee::new(caller.tid), files)
        });
        io.request(Request::Installed { caller, numbers });
    }

    /// Releases the files that the driver wants closed in the thread that waits in `call`.
    pub(super) fn close_files(
        &mut self,
        listener: &Listener,
        call: CallId,
        caller: Caller,
        numbers: &[u32],
    ) {
        if let Some(device) = self.by_id.get_mut(&caller.device) {
            device.vacant_numbers().vacate(listener, call, Tracee::new(caller.tid), numbers);
        }
    }

    pub(super) fn set_readable(&mut self, device: DeviceId, is_readable: bool) {
        self.by_id.entry(device).and_modify(|device| device.set_readable(is_readable));
    }

    pub(super) fn wake_all(&mut self) {
        self.by_id.values_mut().for_each(|device| device.set_readable(true));
    }

    /// Releases a device if it is no longer in use.
    pub(super) fn review(&mut self, io: &mut Io, id: DeviceId) {
        if let Entry::Occupied(mut device) = self.by_id.entry(id)
            && !device.get_mut().review(io)
        {
            for identity in device.remove().identities() {
                self.by_identity.remove(&identity);
            }
        }
    }

    /// Reviews all devices that need a look.
    pub(super) fn review_all(&mut self, io: &mut Io) {
        self.review_those(io, |_| true);
    }

    /// As [`review_all`](Self::review_all), for the devices whose turn it is.
    pub(super) fn review_due(&mut self, io: &mut Io, now: Instant) {
        self.review_those(io, |next_look| next_look.take_turn(now));
        let looks = self.by_id.values_mut().filter_map(Device::next_look);
        looks.map(|next_look| next_look.due).min().into_iter().for_each(|due| io.look_by(due));
    }

    fn review_those(&mut self, io: &mut Io, is_due: impl Fn(&mut Backoff) -> bool) {
        let due = self.by_id.iter_mut();
        let due =
            due.filter_map(|(&id, device)| device.next_look().is_some_and(&is_due).then_some(id));
        due.collect::<Vec<_>>().into_iter().for_each(|id| self.review(io, id));
    }
}
