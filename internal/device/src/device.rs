//! One open of a Binder driver.

use std::fs::File;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::{fmt, io};

use rustix::fs::{Mode, OFlags};
use rustix::mm::MapFlags;
use zerocopy::IntoBytes;

use super::daemon_channel::DaemonChannel;
use super::daemon_link::DaemonLink;
use super::{Channel, ConnectError, DISCONNECTED, kernel_calls};
use crate::fork::{CloseOnFork, Origin};
use softbinder_abi::kernel::{Context, MAX_AREA_SIZE, PROTOCOL_VERSION, ioctl};
use softbinder_wire::AREA_BASE;
use softbinder_wire::handshake::{self, Consent, Hello};
use softbinder_wire::shared_memory::AreaReader;

/// Android's size for a receive area: 1 MiB less two 4 KiB pages.
pub const DEFAULT_AREA_SIZE: usize = (1 << 20) - 2 * 4096;

/// One open of a Binder driver with its receive area: a `binder_proc`. Dropping it shuts it down.
///
/// In a forked child, the device and its channels are disconnected, and leave the parent's alone.
pub struct Device {
    backend: Backend,
    origin: Origin,
    area: Arc<AreaReader>,
    /// The area's start in the driver's addresses.
    area_base: u64,
    area_size: usize,
    android: Option<u32>,
}

enum Backend {
    Daemon(Arc<DaemonLink>),
    Kernel(Arc<KernelFile>),
}

pub(crate) struct KernelFile {
    pub(crate) file: CloseOnFork<OwnedFd>,
    pub(crate) shut_down: AtomicBool,
}

impl Device {
    /// Opens `context` at the daemon that listens on `socket`.
    pub fn connect(
        socket: &Path,
        context: Context,
        area_size: usize,
    ) -> Result<Self, ConnectError> {
        Self::from_stream(handshake::dial(socket)?, context, area_size)
    }

    /// Opens `context` over a fresh connection to the daemon.
    pub fn from_stream(
        stream: UnixStream,
        context: Context,
        area_size: usize,
    ) -> Result<Self, ConnectError> {
        let area_size = usable_size(area_size);
        let hello = Hello::Open { context, area_size: area_size as u32 };
        let Consent { mut files, android } = handshake::greet(&stream, hello)?;
        let file = files.pop().ok_or(ConnectError::NotSoftbinder)?;
        let area = Arc::new(AreaReader::map(file, area_size, MapFlags::SHARED)?);
        let backend = Backend::Daemon(DaemonLink::watch(stream)?);
        Ok(Self { backend, origin: Origin::here(), area, area_base: AREA_BASE, area_size, android })
    }

    /// Opens the kernel's driver, such as `/dev/binder`.
    pub fn open_kernel(path: &Path, area_size: usize) -> Result<Self, ConnectError> {
        Self::map_kernel(path, None, usable_size(area_size))
            .map_err(|cause| ConnectError::Open { path: path.to_owned(), cause })
    }

    /// Opens the kernel's driver and does not map it, to see what becomes of a process that cannot
    /// receive.
    pub fn open_kernel_unmapped(path: &Path) -> Result<Self, ConnectError> {
        Ok(Self::map_kernel(path, Some(File::open("/dev/zero")?.into()), usable_size(1))?)
    }

    /// The receive area is a mapping of the device, unless there is a `stand_in` for it.
    fn map_kernel(path: &Path, stand_in: Option<OwnedFd>, area_size: usize) -> io::Result<Self> {
        let file = rustix::fs::open(path, OFlags::RDWR | OFlags::CLOEXEC, Mode::empty())?;
        let mut version = 0i32;
        let asked = kernel_calls::plain_ioctl(&file, ioctl::BINDER_VERSION, version.as_mut_bytes());
        if asked.is_err() || version != PROTOCOL_VERSION {
            return Err(io::Error::other("it is no Binder device of protocol 8"));
        }
        let area = AreaReader::map(
            stand_in.as_ref().unwrap_or(&file),
            area_size,
            MapFlags::PRIVATE | MapFlags::NORESERVE,
        )?;
        let (file, area, origin) = (CloseOnFork::new(file), Arc::new(area), Origin::here());
        let backend = Backend::Kernel(Arc::new(KernelFile { file, shut_down: false.into() }));
        Ok(Self { backend, origin, area_base: area.address(), area, area_size, android: None })
    }

    /// Makes the calling thread's channel. A thread has one at a time.
    pub fn channel(&self) -> Result<Channel, ConnectError> {
        Ok(match &self.backend {
            _ if self.is_inherited() => return Err(DISCONNECTED.into()),
            Backend::Daemon(link) => Channel::to_daemon(DaemonChannel::attach(link)?),
            Backend::Kernel(file) => Channel::to_kernel(Arc::clone(file)),
        })
    }

    /// A copy of bytes that the driver has delivered; `None` if they are not in the receive area.
    pub fn received(&self, address: u64, len: usize) -> Option<Vec<u8>> {
        self.area.copy(self.offset_in_area(address)?, len)
    }

    /// As [`received`](Self::received), but in place.
    ///
    /// # Safety
    ///
    /// The bytes are part of a delivered buffer, which is not freed while the result is in use.
    #[allow(unsafe_code)]
    #[inline]
    pub unsafe fn received_in_place(&self, address: u64, len: usize) -> Option<&[u8]> {
        // SAFETY: the driver leaves a delivered buffer alone until it is freed.
        unsafe { self.area.bytes(self.offset_in_area(address)?, len) }
    }

    #[inline]
    fn offset_in_area(&self, address: u64) -> Option<usize> {
        let offset = address.checked_sub(self.area_base).filter(|_| !self.is_inherited());
        offset?.try_into().ok()
    }

    /// The address at which the driver sees the receive area.
    pub fn area_base(&self) -> u64 {
        self.area_base
    }

    /// The size of the receive area.
    pub fn area_size(&self) -> usize {
        self.area_size
    }

    /// The version of Android that the daemon was started for. A kernel cannot tell.
    pub fn android(&self) -> Option<u32> {
        self.android
    }

    /// Whether this process got the device through `fork`.
    #[inline]
    pub fn is_inherited(&self) -> bool {
        self.origin.is_inherited()
    }

    /// Whether the daemon is gone, or the device was shut down or inherited.
    pub fn is_disconnected(&self) -> bool {
        match &self.backend {
            _ if self.is_inherited() => true,
            Backend::Daemon(link) => link.is_gone(),
            Backend::Kernel(kernel) => kernel.shut_down.load(Ordering::SeqCst),
        }
    }

    /// Runs `callback` on a thread of its own when the daemon goes away, or now if it has. A later
    /// shut-down drops it uncalled.
    pub fn on_disconnect(&self, callback: impl FnOnce() + Send + 'static) {
        if let Backend::Daemon(link) = &self.backend {
            link.on_disconnect(Box::new(callback));
        }
    }

    /// Makes blocked and later calls fail with [`DISCONNECTED`](super::DISCONNECTED). The daemon
    /// has released the process on return; the kernel does once all channels and this are dropped.
    pub fn shut_down(&self) {
        match &self.backend {
            _ if self.is_inherited() => {}
            Backend::Daemon(link) => link.shut_down(),
            Backend::Kernel(kernel) => {
                kernel.shut_down.store(true, Ordering::SeqCst);
                // Closing any copy of the descriptor makes the driver's readers return.
                drop(kernel.file.try_clone());
            }
        }
    }
}

/// A size as `mmap` of the kernel's device would take it.
fn usable_size(asked: usize) -> usize {
    asked.clamp(1, MAX_AREA_SIZE).next_multiple_of(rustix::param::page_size())
}

impl Drop for Device {
    fn drop(&mut self) {
        self.shut_down();
        if self.is_inherited() {
            // A child does not get the kernel's mapping, so something else may lie there by now.
            std::mem::forget(Arc::clone(&self.area));
        }
    }
}

impl fmt::Debug for Device {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self.backend {
            Backend::Daemon(_) => "Device(daemon)",
            Backend::Kernel(_) => "Device(kernel)",
        })
    }
}
