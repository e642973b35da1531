//! Keeping a forked child away from its parent's connections.
//!
//! A child inherits the parent's sockets and shared memory. If it used or shut down either, the
//! parent would suffer, and if it only kept them open, nobody would see the parent die.
#![allow(unsafe_code)]

use std::mem::ManuallyDrop;
use std::ops::Deref;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, RawFd};
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicI32, AtomicU32};
use std::sync::{Once, OnceLock};

const FREE: RawFd = -1;

/// How many forks lie between the first process and this one.
static GENERATION: AtomicU32 = AtomicU32::new(0);
static TO_CLOSE: Table = Table::new();

/// The process that made something. Unlike a pid, it is checked without a system call.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Origin(u32);

impl Origin {
    pub(crate) fn here() -> Self {
        static WATCHING: Once = Once::new();
        // SAFETY: `in_child` does only what is allowed after the fork of a process with threads.
        WATCHING.call_once(|| _ = unsafe { libc::pthread_atfork(None, None, Some(in_child)) });
        Self(GENERATION.load(Relaxed))
    }

    /// Whether this process is a forked descendant of the one that made it.
    #[inline]
    pub(crate) fn is_inherited(self) -> bool {
        self.0 != GENERATION.load(Relaxed)
    }
}

extern "C" fn in_child() {
    GENERATION.fetch_add(1, Relaxed);
    let tables = std::iter::successors(Some(&TO_CLOSE), |table| Some(table.more.get()?));
    for slot in tables.flat_map(|table| &table.numbers) {
        let number = slot.swap(FREE, SeqCst);
        if number != FREE {
            // SAFETY: a `CloseOnFork` owns it, and from now on neither uses nor closes it.
            unsafe { libc::close(number) };
        }
    }
}

/// Descriptor numbers. It has no lock, since a thread that held one would not exist in the child.
struct Table {
    numbers: [AtomicI32; 64],
    more: OnceLock<Box<Table>>,
}

impl Table {
    const fn new() -> Self {
        Self { numbers: [const { AtomicI32::new(FREE) }; 64], more: OnceLock::new() }
    }

    fn insert(&'static self, number: RawFd) -> &'static AtomicI32 {
        let take = |slot: &&AtomicI32| slot.compare_exchange(FREE, number, SeqCst, SeqCst).is_ok();
        let slot = self.numbers.iter().find(take);
        slot.unwrap_or_else(|| self.more.get_or_init(|| Box::new(Self::new())).insert(number))
    }
}

/// A file that a forked child does not get. Its users check their [`Origin`] before they touch it.
pub(crate) struct CloseOnFork<T: AsFd> {
    file: ManuallyDrop<T>,
    slot: &'static AtomicI32,
    origin: Origin,
}

impl<T: AsFd> CloseOnFork<T> {
    pub(crate) fn new(file: T) -> Self {
        let origin = Origin::here();
        let slot = TO_CLOSE.insert(file.as_fd().as_raw_fd());
        Self { file: ManuallyDrop::new(file), slot, origin }
    }
}

impl<T: AsFd> Deref for CloseOnFork<T> {
    type Target = T;

    fn deref(&self) -> &T {
        assert!(!self.origin.is_inherited(), "the fork has closed this file");
        &self.file
    }
}

impl<T: AsFd> AsFd for CloseOnFork<T> {
    fn as_fd(&self) -> BorrowedFd<'_> {
        T::as_fd(self)
    }
}

impl<T: AsFd> Drop for CloseOnFork<T> {
    fn drop(&mut self) {
        if !self.origin.is_inherited() {
            self.slot.store(FREE, SeqCst);
            // SAFETY: this is the file's last use.
            unsafe { ManuallyDrop::drop(&mut self.file) };
        }
    }
}
