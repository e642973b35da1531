//! A mapped part of a queue. All raw pointers into the queue's memory stay in this module.
#![allow(unsafe_code)]

use std::io;
use std::os::fd::BorrowedFd;
use std::ptr;
use std::sync::atomic::{AtomicU32, AtomicU64};

use rustix::fs::{SealFlags, fcntl_add_seals, fstat};
use rustix::mm::{MapFlags, ProtFlags, mmap, munmap};

/// What each part of a queue is aligned to.
pub const WORD: usize = 8;

/// Bytes that other processes change at any time, so only atomics and copies touch them.
pub struct Region {
    start: *mut u8,
    len: usize,
    /// The bytes of the first page that precede `start`.
    lead: usize,
}

// SAFETY: a mapping belongs to no thread.
unsafe impl Send for Region {}
// SAFETY: a shared reference gives only atomics and copies.
unsafe impl Sync for Region {}

impl Region {
    pub fn map(file: BorrowedFd<'_>, offset: usize, len: usize) -> io::Result<Self> {
        if !offset.is_multiple_of(WORD) {
            return Err(io::Error::other("it is not aligned"));
        }
        // Touching a page that the peer has cut off would raise `SIGBUS`. Only a memfd can rule
        // that out.
        _ = fcntl_add_seals(file, SealFlags::SHRINK);
        if (fstat(file)?.st_size as u64) < (offset as u64).saturating_add(len as u64) {
            return Err(io::Error::other("it lies beyond the file's end"));
        }
        let lead = offset % rustix::param::page_size();
        let (access, at) = (ProtFlags::READ | ProtFlags::WRITE, (offset - lead) as u64);
        // SAFETY: the kernel picks the address, so no existing memory is affected.
        let map =
            || unsafe { mmap(ptr::null_mut(), lead + len, access, MapFlags::SHARED, file, at) };
        // Under `softbinder run`, a signal can interrupt an `mmap`.
        let page = rustix::io::retry_on_intr(map)?;
        Ok(Self { start: page.cast::<u8>().wrapping_add(lead), len, lead })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn counter(&self) -> &AtomicU64 {
        // SAFETY: the bytes are mapped while `self` lives, and aligned.
        unsafe { AtomicU64::from_ptr(self.span(0, size_of::<u64>()).cast()) }
    }

    pub fn word(&self) -> &AtomicU32 {
        // SAFETY: as for `counter`.
        unsafe { AtomicU32::from_ptr(self.span(0, size_of::<u32>()).cast()) }
    }

    pub fn copy_out(&self, offset: usize, target: &mut [u8]) {
        // SAFETY: both spans are valid. A racing peer can only change which bytes get copied.
        unsafe { ptr::copy(self.span(offset, target.len()), target.as_mut_ptr(), target.len()) };
    }

    pub fn copy_in(&mut self, offset: usize, source: &[u8]) {
        // SAFETY: both spans are valid, and no reference leads into this one.
        unsafe { ptr::copy(source.as_ptr(), self.span(offset, source.len()), source.len()) };
    }

    fn span(&self, offset: usize, len: usize) -> *mut u8 {
        assert!(offset <= self.len && len <= self.len - offset, "the ring has checked the range");
        self.start.wrapping_add(offset)
    }
}

impl Drop for Region {
    fn drop(&mut self) {
        // SAFETY: every reference into the mapping borrows from `self`, so none is left.
        _ = unsafe { munmap(self.start.wrapping_sub(self.lead).cast(), self.lead + self.len) };
    }
}
