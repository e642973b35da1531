//! The system calls on raw descriptors and pointers that a client cannot avoid.
#![allow(unsafe_code)]

use std::os::fd::{AsFd, AsRawFd, BorrowedFd, RawFd};

use rustix::io::{Errno, Result};
use zerocopy::IntoBytes;

use super::{Consumed, Exchange};
use softbinder_abi::kernel::{WriteRead, ioctl};

/// An ioctl on the kernel's device whose argument holds no pointer.
pub(crate) fn plain_ioctl(device: impl AsFd, request: u32, argument: &mut [u8]) -> Result<()> {
    let declared_size = (request >> 16 & 0x3fff) as usize;
    if request == ioctl::BINDER_WRITE_READ || argument.len() < declared_size {
        return Err(Errno::INVAL);
    }
    // SAFETY: the driver touches at most the declared size of the argument, and follows pointers
    // only for `BINDER_WRITE_READ`.
    unsafe { raw_ioctl(device.as_fd(), request, argument) }
}

/// `BINDER_WRITE_READ` on the kernel's device. `consumed.read` must lie within `returns`.
pub(crate) fn write_read(
    device: impl AsFd,
    commands: &[u8],
    returns: &mut [u8],
    consumed: Consumed,
) -> Exchange {
    // The driver starts with a `BR_NOOP` whether it fits or not, and then misjudges the room left.
    if (1..4).contains(&returns.len()) {
        return Exchange::failed(Errno::INVAL);
    }
    let mut buffers = WriteRead {
        write_size: commands.len() as u64,
        write_consumed: consumed.written as u64,
        write_buffer: commands.as_ptr() as u64,
        read_size: returns.len() as u64,
        read_consumed: consumed.read as u64,
        read_buffer: returns.as_mut_ptr() as u64,
    };
    // SAFETY: the driver writes only to `buffers` and `returns`, which outlive the call. It only
    // reads through the pointers in `commands`, and checks them.
    let result =
        unsafe { raw_ioctl(device.as_fd(), ioctl::BINDER_WRITE_READ, buffers.as_mut_bytes()) };
    Exchange::new(&buffers, result)
}

/// # Safety
///
/// Whatever `request` writes through `argument` must be the caller's to write.
unsafe fn raw_ioctl(device: BorrowedFd<'_>, request: u32, argument: &mut [u8]) -> Result<()> {
    // SAFETY: the caller's promise.
    match unsafe { libc::ioctl(device.as_raw_fd(), request as _, argument.as_mut_ptr()) } {
        -1 => Err(Errno::from_io_error(&std::io::Error::last_os_error()).unwrap_or(Errno::IO)),
        _ => Ok(()),
    }
}

/// The open file behind a number in a transaction, as the kernel would look it up.
pub(crate) fn file_named<'a>(number: RawFd) -> Option<BorrowedFd<'a>> {
    // SAFETY: `F_GETFD` only tells whether the number is open. The borrow is used to pass the file
    // on, within the call during which the sender keeps it open.
    unsafe { (libc::fcntl(number, libc::F_GETFD) != -1).then(|| BorrowedFd::borrow_raw(number)) }
}

/// Closes a descriptor that the driver installed for a descriptor array, as the kernel does when
/// that buffer is freed.
pub(crate) fn close_installed(number: u32) {
    // SAFETY: such a descriptor belongs to the buffer, so no `OwnedFd` holds it.
    unsafe { libc::close(number as RawFd) };
}
