//! The code that runs inside a program. `stub.s` has it, and this gives it its constants.
#![allow(unsafe_code)]

use std::mem::offset_of;

use softbinder_abi::kernel::{TransactionData, WriteRead, bc, ioctl};

use super::site::{LONGEST_DISPLACED, SYSCALL_LEN, Site};
use crate::seccomp::AWAIT_SLOT;
use crate::shortcut::table::{
    AnswerHeader, PAGE, Piece, RequestHeader, SLOTS, file, gate, slot, status,
};

/// Where in its page the stub finds the address of the site.
const SITE: usize = 8;
/// Where its own code starts.
const ENTRY: usize = SITE + 8 + LONGEST_DISPLACED;
/// The most room for returns that a request may have. Libraries have 256 bytes.
const MOST_RETURNS: usize = 8192;

// The stub tells the states apart by their order.
const _: () = assert!(
    status::WAITING < status::NEEDS_SYSCALL
        && status::NEEDS_SYSCALL < status::ANSWERED
        && status::NEEDS_SYSCALL < status::DECLINED
        && 2 * MOST_RETURNS < slot::SIZE - slot::PIECES
);

// SAFETY: `stub.s` defines it in read-only data, and pads it to this size.
unsafe extern "C" {
    #[link_name = concat!("softbinder_stub_", env!("CARGO_PKG_VERSION"))]
    safe static STUB: [u8; PAGE];
}

std::arch::global_asm!(
    include_str!("stub.s"),
    STUB = sym STUB,
    ENTRY = const ENTRY,
    PAGE = const PAGE,
    SYSCALL_LEN = const SYSCALL_LEN,
    MOST_RETURNS = const MOST_RETURNS,
    // The table, from where the program maps it.
    SLOTS = const SLOTS,
    FIRST_SLOT = const file::FIRST_SLOT - file::OWNERS,
    SLOT_SIZE = const slot::SIZE,
    GATE = const slot::GATE,
    REQUEST_FILE_SYSTEM = const slot::REQUEST + offset_of!(RequestHeader, file_system),
    REQUEST_INODE = const slot::REQUEST + offset_of!(RequestHeader, inode),
    REQUEST_ARG = const slot::REQUEST + offset_of!(RequestHeader, arg),
    REQUEST_CPU = const slot::REQUEST + offset_of!(RequestHeader, cpu),
    REQUEST_LEN = const slot::REQUEST + offset_of!(RequestHeader, len),
    STATUS = const slot::STATUS,
    YIELDS = const slot::YIELDS,
    ID = const slot::ID,
    ANSWER_RESULT = const slot::ANSWER + offset_of!(AnswerHeader, result),
    ANSWER_LEN = const slot::ANSWER + offset_of!(AnswerHeader, len),
    PIECES = const slot::PIECES,
    PIECE_ADDRESS = const offset_of!(Piece, address),
    PIECE_LEN = const offset_of!(Piece, len),
    PIECE_SIZE = const size_of::<Piece>(),
    OPEN = const gate::OPEN,
    SUBMITTED = const gate::SUBMITTED,
    WAITING = const status::WAITING,
    NEEDS_SYSCALL = const status::NEEDS_SYSCALL,
    DECLINED = const status::DECLINED,
    AWAIT_SLOT = const AWAIT_SLOT,
    // Binder.
    BINDER_WRITE_READ = const ioctl::BINDER_WRITE_READ,
    ARGUMENT_SIZE = const size_of::<WriteRead>(),
    WRITE_SIZE = const offset_of!(WriteRead, write_size),
    WRITE_CONSUMED = const offset_of!(WriteRead, write_consumed),
    WRITE_BUFFER = const offset_of!(WriteRead, write_buffer),
    READ_SIZE = const offset_of!(WriteRead, read_size),
    READ_CONSUMED = const offset_of!(WriteRead, read_consumed),
    READ_BUFFER = const offset_of!(WriteRead, read_buffer),
    BC_TRANSACTION = const bc::BC_TRANSACTION,
    BC_REPLY = const bc::BC_REPLY,
    BC_TRANSACTION_SG = const bc::BC_TRANSACTION_SG,
    BC_REPLY_SG = const bc::BC_REPLY_SG,
    DATA = const offset_of!(TransactionData, buffer),
    DATA_SIZE = const offset_of!(TransactionData, data_size),
    OFFSETS_SIZE = const offset_of!(TransactionData, offsets_size),
    // Linux.
    SYS_FSTAT = const libc::SYS_fstat,
    SYS_FUTEX = const libc::SYS_futex,
    SYS_GETTID = const libc::SYS_gettid,
    SYS_IOCTL = const libc::SYS_ioctl,
    SYS_PPOLL = const libc::SYS_ppoll,
    SYS_RT_SIGPROCMASK = const libc::SYS_rt_sigprocmask,
    SYS_SCHED_YIELD = const libc::SYS_sched_yield,
    STAT_SIZE = const size_of::<libc::stat>(),
    ST_DEV = const offset_of!(libc::stat, st_dev),
    ST_INO = const offset_of!(libc::stat, st_ino),
    SIG_SETMASK = const libc::SIG_SETMASK,
    FUTEX_WAKE_OP_PRIVATE = const libc::FUTEX_WAKE_OP | libc::FUTEX_PRIVATE_FLAG,
    FUTEX_ADD_ZERO = const libc::FUTEX_OP_ADD << 28,
    EINTR = const libc::EINTR,
    EINVAL = const libc::EINVAL,
);

/// The page of code for one site.
pub(super) struct CodePage {
    pub(super) bytes: [u8; PAGE],
    /// Where in it the site is to jump.
    pub(super) entry: usize,
}

pub(super) fn code_page(site: &Site) -> CodePage {
    let (mut bytes, entry) = (STUB, ENTRY - site.displaced.len());
    bytes[SITE..][..8].copy_from_slice(&site.syscall.to_ne_bytes());
    bytes[entry..ENTRY].copy_from_slice(&site.displaced);
    CodePage { bytes, entry }
}
