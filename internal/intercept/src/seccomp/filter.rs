//! The seccomp filter: which system calls stop for the supervisor.
//!
//! Each call that it stops is slower, and can fail with `EINTR` if a signal comes before the
//! supervisor has taken it. That holds for programs that never use Binder too, so the filter lets
//! pass all that the registers show to be harmless. It cannot read memory or know descriptors.

use libc::{BPF_ABS, BPF_ALU, BPF_AND, BPF_JEQ, BPF_JMP, BPF_JSET, BPF_LD, BPF_RET, BPF_W};
use libc::{SECCOMP_RET_ALLOW, SECCOMP_RET_USER_NOTIF, sock_filter};

use super::BINDER_IOCTL;
use super::arch::{Syscall, Width};
use crate::Intercept;

// Offsets in `struct seccomp_data`.
const NUMBER: u32 = 0;
const ARCH: u32 = 4;

/// The ioctls of dma-buf, which has Binder's type byte too. One more has the very number of
/// `BINDER_SET_IDLE_TIMEOUT`.
const OF_DMA_BUF: [libc::Ioctl; 4] = [
    libc::_IOW::<u64>(b'b' as u32, 0),
    libc::_IOW::<u32>(b'b' as u32, 1),
    libc::_IOW::<u64>(b'b' as u32, 1),
    libc::_IOWR::<u64>(b'b' as u32, 2),
];

/// What the filter stops.
#[derive(Clone, Copy, Default)]
pub(crate) struct Scope {
    pub(crate) intercept: Intercept,
    /// Also the calls that take a path, where `/dev` has no nodes.
    pub(crate) paths: bool,
}

pub(super) fn program(scope: Scope) -> Vec<sock_filter> {
    let mut program = vec![load(ARCH)];
    for width in Width::ALL {
        let mut calls = vec![load(NUMBER)];
        for (number, syscall) in width.syscalls() {
            let Some(exceptions) = exceptions_for(syscall, scope) else { continue };
            calls.extend(when(number, [exceptions, vec![NOTIFY]].concat()));
        }
        calls.push(ALLOW);
        program.extend(when(width.audit_arch(), calls));
    }
    program.push(ALLOW);
    program
}

/// The code that lets the harmless uses of a call pass. `None` lets all of them pass.
fn exceptions_for(syscall: Syscall, scope: Scope) -> Option<Vec<sock_filter>> {
    use Syscall::{EpollCtl, Ioctl, Mmap, Poll, Ppoll, PpollTime32, Select, StatAt, Statx};
    Some(match (syscall, scope.intercept) {
        (Ioctl, Intercept::All) => allow_other_ioctl_types(),
        (Ioctl, Intercept::Binder) => {
            let of_dma_buf = OF_DMA_BUF.map(|request| allow_if(1, request as u32));
            [allow_other_ioctl_types(), of_dma_buf.concat()].concat()
        }
        (Mmap, Intercept::All) => allow_all_but_data_from_the_start(),
        (Mmap, Intercept::Binder) => [
            allow_all_but_data_from_the_start(),
            allow_unless(2, libc::PROT_READ as u32),
            stop_if_any(3, libc::MAP_NORESERVE),
            allow_if_any(1, rustix::param::page_size() as i32 - 1),
        ]
        .concat(),
        (Poll | Ppoll | PpollTime32 | Select | EpollCtl, Intercept::Binder) => return None,
        // Without descriptors to read from, these are a sleep or a wait for room to write.
        (Poll | Ppoll | PpollTime32, _) => allow_if_zero(1),
        (Select, _) => [allow_if_zero(0), allow_if_zero(1)].concat(),
        (EpollCtl, _) => allow_unless(1, libc::EPOLL_CTL_ADD as u32),
        // The rest take paths.
        _ if !scope.paths => return None,
        // That is how libc asks about a descriptor.
        (StatAt, _) => allow_if_any(3, libc::AT_EMPTY_PATH),
        (Statx, _) => allow_if_any(2, libc::AT_EMPTY_PATH),
        _ => Vec::new(),
    })
}

fn allow_other_ioctl_types() -> Vec<sock_filter> {
    let type_byte = statement(BPF_ALU | BPF_AND, 0xff00);
    vec![load_argument(1), type_byte, jump(BPF_JEQ, BINDER_IOCTL, 1, 0), ALLOW]
}

/// A receive area is mapped from its start, and holds no code. Only the dynamic loader passes
/// `MAP_DENYWRITE`.
fn allow_all_but_data_from_the_start() -> Vec<sock_filter> {
    [
        allow_if_any(3, libc::MAP_ANONYMOUS | libc::MAP_DENYWRITE | libc::MAP_HUGETLB),
        allow_if_any(2, libc::PROT_EXEC),
        allow_unless(5, 0),
    ]
    .concat()
}

/// Runs `block`, which must return, if the loaded word is `value`.
fn when(value: u32, block: Vec<sock_filter>) -> Vec<sock_filter> {
    let len = u8::try_from(block.len()).expect("a block is short enough to jump over");
    [vec![jump(BPF_JEQ, value, 0, len)], block].concat()
}

fn allow_if(argument: u32, value: u32) -> Vec<sock_filter> {
    vec![load_argument(argument), jump(BPF_JEQ, value, 0, 1), ALLOW]
}

fn stop_if_any(argument: u32, bits: i32) -> Vec<sock_filter> {
    vec![load_argument(argument), jump(BPF_JSET, bits as u32, 0, 1), NOTIFY]
}

fn allow_unless(argument: u32, value: u32) -> Vec<sock_filter> {
    vec![load_argument(argument), jump(BPF_JEQ, value, 1, 0), ALLOW]
}

fn allow_if_any(argument: u32, bits: i32) -> Vec<sock_filter> {
    vec![load_argument(argument), jump(BPF_JSET, bits as u32, 0, 1), ALLOW]
}

fn allow_if_zero(argument: u32) -> Vec<sock_filter> {
    let high_half = load(load_argument(argument).k + 4);
    vec![load_argument(argument), jump(BPF_JEQ, 0, 0, 3), high_half, jump(BPF_JEQ, 0, 0, 1), ALLOW]
}

const ALLOW: sock_filter = statement(BPF_RET, SECCOMP_RET_ALLOW);
const NOTIFY: sock_filter = statement(BPF_RET, SECCOMP_RET_USER_NOTIF);

const fn statement(code: u32, k: u32) -> sock_filter {
    sock_filter { code: code as u16, jt: 0, jf: 0, k }
}

fn load(offset: u32) -> sock_filter {
    statement(BPF_LD | BPF_W | BPF_ABS, offset)
}

/// The low half of an argument, on a little-endian processor.
fn load_argument(index: u32) -> sock_filter {
    load(16 + 8 * index)
}

fn jump(test: u32, k: u32, skip_if_true: u8, skip_if_false: u8) -> sock_filter {
    sock_filter { jt: skip_if_true, jf: skip_if_false, ..statement(BPF_JMP | test, k) }
}
