//! The memory that a stub and the supervisor share.
//!
//! A table has a slot for each thread. The program can write anything here at any time, so the
//! supervisor reads each value once, and takes it for no more than an ioctl's argument.

use std::os::fd::OwnedFd;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use rustix::io::Result;
use softbinder_driver::relay::{CallId, Memory};
use softbinder_wire::shared_memory::SharedRegion;
use zerocopy::{FromBytes, Immutable, IntoBytes};

pub(super) const PAGE: usize = 4096;
pub(super) const SLOTS: usize = 64;

/// Where things lie in the table's file.
pub(super) mod file {
    use super::{PAGE, SLOTS, slot};

    /// The page of the stub, which starts with this word: other than 0, it retires the stub.
    pub const CODE: usize = 0;
    /// Two pages for the patched copy of the program's code.
    pub const PATCH: usize = CODE + PAGE;
    /// For each slot, the id of its thread as the thread knows it, or 0.
    pub const OWNERS: usize = PATCH + 2 * PAGE;
    pub const FIRST_SLOT: usize = OWNERS + PAGE;
    pub const SIZE: usize = FIRST_SLOT + SLOTS * slot::SIZE;
}

/// Where things lie in a slot.
pub(super) mod slot {
    /// One of [`gate`](super::gate).
    pub const GATE: usize = 0;
    /// A [`RequestHeader`](super::RequestHeader).
    pub const REQUEST: usize = 8;
    /// One of [`status`](super::status).
    pub const STATUS: usize = 64;
    /// How often the stub yields before it sleeps.
    pub const YIELDS: usize = 68;
    /// Names the slot in an [`AWAIT_SLOT`](crate::seccomp::AWAIT_SLOT).
    pub const ID: usize = 72;
    /// An [`AnswerHeader`](super::AnswerHeader).
    pub const ANSWER: usize = 80;
    /// What the ioctl reads, and then what it has written: each a [`Piece`](super::Piece) and its
    /// bytes.
    pub const PIECES: usize = 128;
    pub const SIZE: usize = 32 << 10;
}

/// Whether a stub may submit. Only the stub goes from `OPEN` to `SUBMITTED`, and both sides leave `OPEN`
/// by compare-and-swap, so no request is left unseen.
pub(super) mod gate {
    pub const SHUT: u32 = 0;
    pub const OPEN: u32 = 1;
    pub const SUBMITTED: u32 = 2;
}

/// How far a request has come.
pub(super) mod status {
    pub const WAITING: u32 = 1;
    /// Descriptors are to be opened or closed, which takes a notification: the stub must await its slot.
    pub const NEEDS_SYSCALL: u32 = 2;
    pub const ANSWERED: u32 = 3;
    /// Nothing was carried out, and the thread is to make the system call after all.
    pub const DECLINED: u32 = 4;
}

/// A `BINDER_WRITE_READ`.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct RequestHeader {
    /// What `fstat` says of the descriptor.
    pub(super) file_system: u64,
    pub(super) inode: u64,
    pub(super) arg: u64,
    /// The CPU that the thread runs on.
    pub(super) cpu: u64,
    /// Of the pieces.
    pub(super) len: u64,
}

#[derive(IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct AnswerHeader {
    /// As the system call would return it.
    pub(super) result: i64,
    /// Of the pieces.
    pub(super) len: u64,
}

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Piece {
    pub(super) address: u64,
    pub(super) len: u64,
}

pub(super) struct Table {
    region: Arc<SharedRegion>,
    /// Finds the table among a process's mappings.
    pub(super) inode: u64,
}

/// The name of a table's file.
pub(super) const NAME: &str = "softbinder-shortcut";

impl Table {
    pub(super) fn create() -> Result<(Self, OwnedFd)> {
        let (region, file) = SharedRegion::create(NAME, file::SIZE)?;
        Ok((Self { region: Arc::new(region), inode: rustix::fs::fstat(&file)?.st_ino }, file))
    }

    /// Makes the stub go straight to the system call, for good.
    pub(super) fn retire(&self) {
        self.region.word(file::CODE).store(1, SeqCst);
    }

    /// Gives slot `index` to the thread that knows itself as `own_tid`.
    pub(super) fn assign(&self, index: usize, own_tid: u32, id: CallId, yields: u32) -> Slot {
        let start = file::FIRST_SLOT + index * slot::SIZE;
        let slot = Slot { region: Arc::clone(&self.region), start };
        slot.word(slot::GATE).store(gate::SHUT, Relaxed);
        slot.word(slot::YIELDS).store(yields, Relaxed);
        self.region.write(start + slot::ID, id.0.as_bytes());
        self.region.word(file::OWNERS + 4 * index).store(own_tid, SeqCst);
        slot
    }
}

pub(super) struct Slot {
    region: Arc<SharedRegion>,
    start: usize,
}

impl Slot {
    /// Invites a request. Whoever does so must look for it until [`shut`](Self::shut) succeeds.
    pub(super) fn open(&self) {
        self.word(slot::GATE).store(gate::OPEN, Release);
    }

    /// Fails if a request has just slipped in.
    pub(super) fn shut(&self) -> bool {
        let before = self.word(slot::GATE).compare_exchange(gate::OPEN, gate::SHUT, SeqCst, SeqCst);
        before != Err(gate::SUBMITTED)
    }

    pub(super) fn has_request(&self) -> bool {
        self.word(slot::GATE).load(Acquire) == gate::SUBMITTED
    }

    /// Takes the request with all that it can read, and shuts the gate. `None` if it is malformed.
    pub(super) fn take_request(&self) -> Option<(RequestHeader, Memory)> {
        self.word(slot::GATE).store(gate::SHUT, Relaxed);
        let (request, mut memory) =
            (self.value::<RequestHeader>(slot::REQUEST)?, Memory::with_room());
        let (mut position, end) = (slot::PIECES, end_of(slot::PIECES, request.len)?);
        while position < end {
            let piece = self.value::<Piece>(position)?;
            let start = position + size_of::<Piece>();
            position = end_of(start, piece.len)?;
            memory.push_with(piece.address, position - start, |into| {
                self.region.read(self.start + start, into).map_or(0, |()| into.len())
            });
        }
        Some((request, memory))
    }

    /// Ends the ioctl with `errno`, or 0. The stub carries out the writes.
    pub(super) fn answer(&self, errno: i32, written: &Memory) {
        let end = written.pieces().try_fold(slot::PIECES, |position, (address, bytes)| {
            let (piece, start) =
                (Piece { address, len: bytes.len() as u64 }, position + size_of::<Piece>());
            let end = end_of(start, piece.len)?;
            self.region.write(self.start + position, piece.as_bytes())?;
            self.region.write(self.start + start, bytes).map(|()| end)
        });
        // A stub submits nothing whose returns might not fit, so only a forged request gets `EFAULT`.
        let (errno, end) = end.map_or((libc::EFAULT, slot::PIECES), |end| (errno, end));
        let answer = AnswerHeader { result: -i64::from(errno), len: (end - slot::PIECES) as u64 };
        self.region.write(self.start + slot::ANSWER, answer.as_bytes());
        self.set_status(status::ANSWERED);
    }

    pub(super) fn decline(&self) {
        self.set_status(status::DECLINED);
    }

    pub(super) fn ask_for_syscall(&self) {
        self.set_status(status::NEEDS_SYSCALL);
    }

    fn set_status(&self, status: u32) {
        self.word(slot::STATUS).store(status, Release);
    }

    fn word(&self, offset: usize) -> &AtomicU32 {
        self.region.word(self.start + offset)
    }

    fn value<T: FromBytes + IntoBytes>(&self, offset: usize) -> Option<T> {
        let mut value = T::new_zeroed();
        self.region.read(self.start + offset, value.as_mut_bytes()).map(|()| value)
    }
}

/// The end of `len` bytes at `start`, if that is inside a slot.
fn end_of(start: usize, len: u64) -> Option<usize> {
    start.checked_add(usize::try_from(len).ok()?).filter(|&end| end <= slot::SIZE)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn last_slot() -> Slot {
        Table::create().unwrap().0.assign(SLOTS - 1, 1, CallId(1), 0)
    }

    fn forged_request(len: u64, piece_len: u64) -> Option<usize> {
        let (own, request) =
            (last_slot(), RequestHeader { file_system: 0, inode: 0, arg: 0, cpu: 0, len });
        own.region.write(own.start + slot::REQUEST, request.as_bytes());
        own.region.write(own.start + slot::PIECES, Piece { address: 8, len: piece_len }.as_bytes());
        own.take_request().map(|(_, memory)| memory.size())
    }

    #[test]
    fn a_request_that_reaches_past_its_slot_is_refused() {
        let room = (slot::SIZE - slot::PIECES) as u64;
        assert_eq!(forged_request(room, room - 16), Some(room as usize - 16));
        assert_eq!(forged_request(room, 0), Some(0));
        for (len, piece_len) in [(room + 1, 0), (u64::MAX, 0), (16, room - 15), (16, u64::MAX)] {
            assert_eq!(forged_request(len, piece_len), None);
        }
    }

    #[test]
    fn an_answer_that_does_not_fit_is_a_fault() {
        let (own, mut written) = (last_slot(), Memory::default());
        written.push(8, &vec![0; slot::SIZE]);
        own.answer(0, &written);
        assert_eq!(own.value::<[i64; 2]>(slot::ANSWER), Some([-i64::from(libc::EFAULT), 0]));
    }

    #[test]
    fn a_gate_does_not_shut_on_a_request() {
        let own = last_slot();
        own.open();
        assert!(own.shut() && own.shut());
        own.word(slot::GATE).store(gate::SUBMITTED, SeqCst);
        assert!(!own.shut() && own.has_request());
    }
}
