//! The drivers that can be played, and how to wait until each has done all it was asked.

use std::fs::Permissions;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context as _, Result, ensure};
use rustix::process::geteuid;
use rustix::thread::{CapabilitySet, capabilities};
use softbinder_abi::kernel::{Context, FrozenStatusInfo, ioctl};
use softbinder_client::{Channel, Device, ReadMode};
use softbinder_driver::daemon::Daemon;
use softbinder_driver::model::{Census, Limits};
use tempfile::TempDir;

use super::link::PATIENCE;
use crate::daemon_process::like_the_reference;
use crate::scenario::Step;
use crate::sys;

/// A Binder driver.
pub enum Target {
    /// The kernel's. This needs the right to real-time scheduling, and nobody else on the devices.
    Kernel,
    /// The one that `softbinder run` puts behind `/dev/binder`.
    Intercepted,
    /// A private daemon.
    Daemon {
        /// The daemon, on threads of this process.
        daemon: Daemon,
        /// Where its socket is.
        folder: TempDir,
    },
}

pub fn open_device(socket: Option<&Path>, context: Context, area_size: usize) -> Result<Device> {
    let path = Path::new("/dev").join(context.name());
    Ok(match socket {
        Some(socket) => Device::connect(socket, context, area_size)?,
        None if area_size == 0 => Device::open_kernel_unmapped(&path)?,
        None => Device::open_kernel(&path, area_size)?,
    })
}

/// The runner's own open of a driver, which takes no part in scenarios.
pub struct ControlOpen {
    channel: Channel,
    _device: Device,
    /// The descriptor inside the device, if it is the kernel's.
    descriptor: Option<u32>,
    pub target: Target,
}

impl ControlOpen {
    pub fn new(target: Target) -> Result<Self> {
        if let Target::Kernel = target {
            sys::run_one_at_a_time().context("cannot switch to real-time scheduling")?;
        }
        let device = open_device(target.socket().as_deref(), Context::Binder, 4096)?;
        let is_device = |number: &u32| {
            std::fs::read_link(format!("/proc/self/fd/{number}"))
                .is_ok_and(|path| path.ends_with("binder"))
        };
        let descriptor = (0..1024).find(is_device);
        Ok(Self { channel: device.channel()?, _device: device, descriptor, target })
    }

    /// How often a blocked thread may need the driver again before its call returns: softbinder
    /// goes back to the receiver of descriptors once. The kernel works on the caller's thread.
    pub fn round_trips(&self) -> usize {
        match self.target {
            Target::Kernel => 0,
            Target::Daemon { .. } => 2,
            Target::Intercepted => 4,
        }
    }

    /// Returns once the driver has handled all that it was asked so far.
    pub fn catch_up(&mut self) -> Result<()> {
        match &self.target {
            Target::Kernel => self.await_deferred_work(),
            Target::Intercepted => Ok(self.channel.ioctl(ioctl::BINDER_VERSION, &mut 0i32)?),
            Target::Daemon { daemon, .. } => {
                daemon.census();
                Ok(())
            }
        }
    }

    /// The kernel releases and flushes devices on one work queue, one at a time. Closing a copy of
    /// a device's descriptor queues a flush, and a flush ends that device's blocking reads.
    fn await_deferred_work(&mut self) -> Result<()> {
        let descriptor = self.descriptor.context("no descriptor of /dev/binder is open")?;
        // Any ioctl cancels the effect of earlier flushes.
        self.channel.ioctl(ioctl::BINDER_VERSION, &mut 0i32)?;
        sys::with_descriptor(descriptor, |device| device.try_clone_to_owned().map(drop))
            .transpose()?;
        Ok(self.channel.write_read(&[], &mut [0; 128], ReadMode::Blocking).result?)
    }

    /// Fails if the daemon holds anything but this open and its thread.
    pub fn ensure_empty(&self) -> Result<()> {
        if let Target::Daemon { daemon, .. } = &self.target {
            let left = daemon.census();
            ensure!(
                left == Census { procs: 1, threads: 1, ..Census::default() },
                "the daemon still holds {left:?}"
            );
        }
        Ok(())
    }

    /// Returns once the driver has released all devices of `pid`.
    pub fn await_release(&mut self, pid: u32) -> Result<()> {
        let start = Instant::now();
        loop {
            // The kernel forgets the pid when it starts on the release, not when it is through.
            let mut status = FrozenStatusInfo { pid, ..Default::default() };
            let forgotten = self.channel.ioctl(ioctl::BINDER_GET_FROZEN_INFO, &mut status).is_err();
            self.catch_up()?;
            if forgotten {
                return Ok(());
            }
            ensure!(start.elapsed() < PATIENCE, "the driver keeps a dead process");
            // The kernel takes the newest work first, so asking without a pause could starve it.
            std::thread::sleep(Duration::from_micros(200));
        }
    }
}

impl Target {
    /// Starts a private daemon.
    pub fn daemon(limits: Limits) -> Result<Self> {
        // The other user must reach the socket.
        let folder =
            tempfile::Builder::new().permissions(Permissions::from_mode(0o711)).tempdir()?;
        let mut config = like_the_reference(&folder.path().join("socket"));
        config.limits = limits;
        Ok(Self::Daemon { daemon: Daemon::start(config)?, folder })
    }

    /// Whether `step` can be played here. A client of the daemon's socket always has a receive
    /// area and never sees a signal, and only root can become another user. `softbinder run`
    /// needs `CAP_SYS_PTRACE` to follow it there.
    pub(super) fn can_play(&self, step: &Step) -> bool {
        match step {
            Step::Signal(_) | Step::Open { area_size: 0, .. } => self.socket().is_none(),
            Step::ChangeUser { .. } => {
                geteuid().is_root() && (!matches!(self, Self::Intercepted) || may_trace_others())
            }
            _ => true,
        }
    }

    pub(super) fn socket(&self) -> Option<PathBuf> {
        match self {
            Self::Daemon { daemon, .. } => Some(daemon.socket().to_owned()),
            _ => None,
        }
    }
}

fn may_trace_others() -> bool {
    capabilities(None).is_ok_and(|sets| sets.effective.contains(CapabilitySet::SYS_PTRACE))
}
