//! The seccomp filter: which system calls stop for the supervisor.
//!
//! Each call that it stops is slower, and can fail with `EINTR` if a signal comes before the
//! supervisor has taken it. That holds for programs that never use Binder too, so the filter lets
//! pass all that the registers show to be harmless. It cannot read memory or know descriptors.

use libc::{BPF_ABS, BPF_ALU, BPF_AND, BPF_JEQ, BPF_JMP, BPF_JSET, BPF_LD, BPF_RET, BPF_W};
use libc::{SECCOMP_RET_ALLOW, SECCOMP_RET_USER_NOTIF, sock_filter};

use super::BINDER_IOCTL;
use super::arch::{self, AUDIT_ARCH, AUDIT_ARCH_32, Syscall};

// Offsets in `struct seccomp_data`.
const NUMBER: u32 = 0;
const ARCH: u32 = 4;

/// What the filter stops besides the calls that use a descriptor as a Binder device.
#[derive(Clone, Copy, Default)]
pub(crate) struct Scope {
    /// The calls that take a path, where `/dev` has no nodes.
    pub(crate) paths: bool,
}

pub(super) fn program(scope: Scope) -> Vec<sock_filter> {
    let mut program = vec![load(ARCH)];
    for arch in [AUDIT_ARCH, AUDIT_ARCH_32] {
        let mut calls = vec![load(NUMBER)];
        for (number, syscall) in arch::syscalls(arch) {
            calls.extend(
                rule_for(syscall, scope).map(|rule| when(number, rule)).unwrap_or_default(),
            );
        }
        calls.push(ALLOW);
        program.extend(when(arch, calls));
    }
    program.push(ALLOW);
    program
}

/// `None` lets every such call pass.
fn rule_for(syscall: Syscall, scope: Scope) -> Option<Vec<sock_filter>> {
    let exceptions = match syscall {
        _ if syscall.takes_path() && !scope.paths => return None,
        Syscall::Ioctl => {
            let type_byte = statement(BPF_ALU | BPF_AND, 0xff00);
            vec![load_argument(1), type_byte, jump(BPF_JEQ, BINDER_IOCTL, 1, 0), ALLOW]
        }
        // A receive area is mapped from its start, and holds no code. Only the dynamic loader
        // passes `MAP_DENYWRITE`.
        Syscall::Mmap => [
            allow_if_any(3, libc::MAP_ANONYMOUS | libc::MAP_DENYWRITE | libc::MAP_HUGETLB),
            allow_if_any(2, libc::PROT_EXEC),
            allow_unless(5, 0),
        ]
        .concat(),
        // Without descriptors to read from, these are a sleep or a wait for room to write.
        Syscall::Poll | Syscall::Ppoll => allow_if_zero(1),
        Syscall::Select => [allow_if_zero(0), allow_if_zero(1)].concat(),
        Syscall::EpollCtl => allow_unless(1, libc::EPOLL_CTL_ADD as u32),
        // That is how libc asks about a descriptor.
        Syscall::StatAt => allow_if_any(3, libc::AT_EMPTY_PATH),
        Syscall::Statx => allow_if_any(2, libc::AT_EMPTY_PATH),
        _ => Vec::new(),
    };
    Some([exceptions, vec![NOTIFY]].concat())
}

/// Runs `block`, which must return, if the loaded word is `value`.
fn when(value: u32, block: Vec<sock_filter>) -> Vec<sock_filter> {
    let len = u8::try_from(block.len()).expect("a block is short enough to jump over");
    [vec![jump(BPF_JEQ, value, 0, len)], block].concat()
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
