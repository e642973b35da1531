//! Memory that two processes map at once. All raw pointers into it stay in this module.
#![allow(unsafe_code)]

use std::ffi::c_void;
use std::ops::Range;
use std::os::fd::{AsFd, OwnedFd};
use std::ptr::{self, NonNull};
use std::slice;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

use rustix::fs::{
    MemfdFlags, SealFlags, fcntl_add_seals, fcntl_get_seals, fstat, ftruncate, memfd_create,
};
use rustix::io::Result;
use rustix::mm::{MapFlags, ProtFlags, mmap, munmap};

/// A size that cannot change: touching a page that a peer cut off would raise `SIGBUS`.
const FIXED_SIZE: SealFlags = SealFlags::SHRINK.union(SealFlags::GROW).union(SealFlags::SEAL);
const READ_WRITE: ProtFlags = ProtFlags::READ.union(ProtFlags::WRITE);

#[derive(Debug)]
struct Mapping {
    start: NonNull<u8>,
    len: usize,
}

// SAFETY: a mapping belongs to no thread; each wrapper below decides who may touch which bytes.
unsafe impl Send for Mapping {}
// SAFETY: as above.
unsafe impl Sync for Mapping {}

impl Mapping {
    fn new(file: impl AsFd, len: usize, protection: ProtFlags, flags: MapFlags) -> Result<Self> {
        // SAFETY: the kernel picks the address, so no existing memory is affected.
        let map = || unsafe { mmap(ptr::null_mut(), len, protection, flags, &file, 0) };
        // Under `softbinder run`, a signal can interrupt an `mmap`.
        let start = rustix::io::retry_on_intr(map)?;
        Ok(Self { start: NonNull::new(start.cast()).ok_or(rustix::io::Errno::NOMEM)?, len })
    }

    /// The start of `len` bytes at `offset`, if they all lie inside.
    fn span(&self, offset: usize, len: usize) -> Option<*mut u8> {
        (offset.checked_add(len)? <= self.len).then(|| self.start.as_ptr().wrapping_add(offset))
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: every reference into the mapping borrows from its owner, so none is left.
        let _ = unsafe { munmap(self.start.as_ptr().cast::<c_void>(), self.len) };
    }
}

fn new_file(name: &str, len: usize) -> Result<OwnedFd> {
    let file = memfd_create(name, MemfdFlags::CLOEXEC | MemfdFlags::ALLOW_SEALING)?;
    ftruncate(&file, len as u64)?;
    Ok(file)
}

/// The name of a receive area's file.
pub const AREA_NAME: &str = "softbinder-area";

/// The daemon's side of a receive area: the only writable mapping that there will ever be.
#[derive(Debug)]
pub struct AreaWriter {
    mapping: Mapping,
    len: usize,
}

impl AreaWriter {
    /// Makes an area, and the file through which its process may read it.
    pub fn create(len: usize) -> Result<(Self, OwnedFd)> {
        let file = new_file(AREA_NAME, len)?;
        let mapping = Mapping::new(&file, len, READ_WRITE, MapFlags::SHARED)?;
        fcntl_add_seals(&file, FIXED_SIZE | SealFlags::FUTURE_WRITE)?;
        Ok((Self { mapping, len }, file))
    }

    /// Uses at most the first `len` bytes from now on.
    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }
}

impl AsRef<[u8]> for AreaWriter {
    fn as_ref(&self) -> &[u8] {
        // SAFETY: the seals leave this value as the only writer, and it is borrowed.
        unsafe { slice::from_raw_parts(self.mapping.start.as_ptr(), self.len) }
    }
}

impl AsMut<[u8]> for AreaWriter {
    fn as_mut(&mut self) -> &mut [u8] {
        // SAFETY: the seals leave this value as the only writer, and it is borrowed uniquely.
        unsafe { slice::from_raw_parts_mut(self.mapping.start.as_ptr(), self.len) }
    }
}

/// A process's read-only view of its receive area.
#[derive(Debug)]
pub struct AreaReader(Mapping);

impl AreaReader {
    /// Maps the area that the daemon or the kernel has made.
    pub fn map(file: impl AsFd, len: usize, flags: MapFlags) -> Result<Self> {
        Mapping::new(file, len, ProtFlags::READ, flags).map(Self)
    }

    /// Where the mapping starts.
    pub fn address(&self) -> u64 {
        self.0.start.as_ptr() as u64
    }

    /// Copies bytes out; `None` if they are not all inside.
    pub fn copy(&self, offset: usize, len: usize) -> Option<Vec<u8>> {
        let (source, mut bytes) = (self.0.span(offset, len)?, vec![0; len]);
        // SAFETY: both spans are valid. A racing driver can only change which bytes get copied.
        unsafe { ptr::copy(source, bytes.as_mut_ptr(), len) };
        Some(bytes)
    }

    /// Borrows bytes; `None` if they are not all inside.
    ///
    /// # Safety
    ///
    /// The driver does not write to them while the result is in use.
    #[inline]
    pub unsafe fn bytes(&self, offset: usize, len: usize) -> Option<&[u8]> {
        // SAFETY: the span is mapped, and the rest is the caller's promise.
        self.0.span(offset, len).map(|start| unsafe { slice::from_raw_parts(start, len) })
    }
}

/// The contents of a memfd that no process can change any more.
#[derive(Debug)]
pub struct SealedBytes(Mapping);

impl SealedBytes {
    /// Whether `file` can be neither written to nor shrunk.
    pub fn is_sealed(file: impl AsFd) -> bool {
        fcntl_get_seals(file)
            .is_ok_and(|seals| seals.contains(SealFlags::WRITE | SealFlags::SHRINK))
    }

    /// Maps the first `len` bytes. Gives `EPERM` if `file` is not sealed, and `ERANGE` if it is
    /// shorter.
    pub fn map(file: impl AsFd, len: usize) -> Result<Self> {
        if !Self::is_sealed(&file) {
            return Err(rustix::io::Errno::PERM);
        }
        if (fstat(&file)?.st_size as u64) < len as u64 {
            return Err(rustix::io::Errno::RANGE);
        }
        // Older kernels refuse a shared mapping of such a file, even for reading.
        Mapping::new(file, len, ProtFlags::READ, MapFlags::PRIVATE).map(Self)
    }

    /// The bytes.
    pub fn bytes(&self) -> &[u8] {
        // SAFETY: `map` found the seals, which cannot be removed, and then the file long enough.
        unsafe { slice::from_raw_parts(self.0.start.as_ptr(), self.0.len) }
    }
}

/// Memory that the peer may rewrite at any moment, so it is only ever copied, never borrowed.
#[derive(Debug)]
pub struct SharedRegion {
    mapping: Mapping,
    leased: AtomicBool,
}

impl SharedRegion {
    /// Makes a region of a fixed size, and the file that the peer maps.
    pub fn create(name: &str, len: usize) -> Result<(Self, OwnedFd)> {
        let file = new_file(name, len)?;
        fcntl_add_seals(&file, FIXED_SIZE)?;
        Ok((Self::map(&file, len)?, file))
    }

    pub(crate) fn map(file: impl AsFd, len: usize) -> Result<Self> {
        let mapping = Mapping::new(file, len, READ_WRITE, MapFlags::SHARED)?;
        Ok(Self { mapping, leased: AtomicBool::new(false) })
    }

    /// The aligned word at `offset`, which is a constant of the layout.
    #[inline]
    pub fn word(&self, offset: usize) -> &AtomicU32 {
        let start = self.mapping.span(offset, 4).filter(|_| offset.is_multiple_of(4));
        // SAFETY: the word is mapped and aligned, and any bit pattern is a valid `u32`.
        unsafe { AtomicU32::from_ptr(start.expect("a word of the layout").cast()) }
    }

    /// Copies bytes out; `None` if they are not all inside.
    #[inline]
    pub fn read(&self, offset: usize, into: &mut [u8]) -> Option<()> {
        let source = self.mapping.span(offset, into.len())?;
        // SAFETY: both spans are valid. A racing peer can only change which bytes get copied, and
        // the caller checks its own copy.
        unsafe { ptr::copy(source, into.as_mut_ptr(), into.len()) };
        Some(())
    }

    /// Copies bytes in; `None` if they are not all inside.
    #[inline]
    pub fn write(&self, offset: usize, bytes: &[u8]) -> Option<()> {
        let target = self.mapping.span(offset, bytes.len())?;
        // SAFETY: both spans are valid, and a side that leases a range never writes there this way.
        unsafe { ptr::copy(bytes.as_ptr(), target, bytes.len()) };
        Some(())
    }

    /// Where `bytes` lie in this region, if they do.
    pub(crate) fn offset_of(&self, bytes: &[u8]) -> Option<usize> {
        let offset = bytes.as_ptr().addr().checked_sub(self.mapping.start.addr().get())?;
        self.mapping.span(offset, bytes.len()).map(|_| offset)
    }
}

/// Sole use of a range of a region that the peer only reads. A region has one lease at a time.
#[derive(Debug)]
pub struct Lease {
    region: Arc<SharedRegion>,
    range: Range<usize>,
}

impl Lease {
    pub(crate) fn take(region: &Arc<SharedRegion>, range: Range<usize>) -> Option<Self> {
        region.mapping.span(range.start, range.len())?;
        let taken = region.leased.swap(true, Ordering::Acquire);
        (!taken).then(|| Self { region: Arc::clone(region), range })
    }

    #[inline]
    fn start(&self) -> *mut u8 {
        self.region.mapping.start.as_ptr().wrapping_add(self.range.start)
    }

    /// The whole range.
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        // SAFETY: `take` checked the range, and nobody else writes to it during the lease.
        unsafe { slice::from_raw_parts(self.start(), self.range.len()) }
    }

    /// The whole range, for writing.
    #[inline]
    pub fn bytes_mut(&mut self) -> &mut [u8] {
        // SAFETY: as in `bytes`, and the lease is borrowed uniquely.
        unsafe { slice::from_raw_parts_mut(self.start(), self.range.len()) }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.region.leased.store(false, Ordering::Release);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_client_can_neither_write_nor_shrink_its_area() {
        let (mut writer, file) = AreaWriter::create(8192).unwrap();
        writer.as_mut()[5] = 7;

        assert!(Mapping::new(&file, 8192, READ_WRITE, MapFlags::SHARED).is_err());
        assert!(rustix::io::write(&file, b"x").is_err());
        assert!(ftruncate(&file, 0).is_err());
        let reader = AreaReader::map(&file, 8192, MapFlags::SHARED).unwrap();
        assert_eq!(reader.copy(5, 1), Some(vec![7]));
        assert_eq!(reader.copy(8192, 1), None);
    }

    #[test]
    fn copies_outside_a_region_are_refused() {
        let (region, file) = SharedRegion::create("test", 4096).unwrap();
        assert!(ftruncate(&file, 0).is_err());
        assert_eq!(region.write(4093, &[0; 4]), None);
        assert_eq!(region.read(usize::MAX, &mut [0; 4]), None);
    }

    #[test]
    fn a_region_has_one_lease_at_a_time() {
        let region = Arc::new(SharedRegion::create("test", 4096).unwrap().0);
        let lease = Lease::take(&region, 64..128).unwrap();
        assert_eq!(region.offset_of(lease.bytes()), Some(64));
        assert!(Lease::take(&region, 64..128).is_none());
        drop(lease);
        assert!(Lease::take(&region, 64..128).is_some());
    }
}
