//! The system calls and layouts that differ between processors.

use libc::c_long;

/// The system calls that a supervisor hears of, by the layout of their arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code, reason = "it has only the *at calls"))]
pub(crate) enum Syscall {
    Open,
    OpenAt,
    OpenAt2,
    Stat,
    StatAt,
    Statx,
    Access,
    AccessAt,
    Ioctl,
    Mmap,
    Poll,
    Ppoll,
    Select,
    EpollCtl,
}

impl Syscall {
    pub(crate) fn takes_path(self) -> bool {
        use Syscall::{Access, AccessAt, Open, OpenAt, OpenAt2, Stat, StatAt, Statx};
        matches!(self, Open | OpenAt | OpenAt2 | Stat | StatAt | Statx | Access | AccessAt)
    }
}

const COMMON: [(c_long, Syscall); 11] = [
    (libc::SYS_ioctl, Syscall::Ioctl),
    (libc::SYS_openat, Syscall::OpenAt),
    (libc::SYS_openat2, Syscall::OpenAt2),
    (libc::SYS_newfstatat, Syscall::StatAt),
    (libc::SYS_statx, Syscall::Statx),
    (libc::SYS_faccessat, Syscall::AccessAt),
    (libc::SYS_faccessat2, Syscall::AccessAt),
    (libc::SYS_mmap, Syscall::Mmap),
    (libc::SYS_ppoll, Syscall::Ppoll),
    (libc::SYS_pselect6, Syscall::Select),
    (libc::SYS_epoll_ctl, Syscall::EpollCtl),
];

#[cfg(target_arch = "x86_64")]
mod native {
    use super::{Syscall, c_long};

    pub const AUDIT_ARCH: u32 = 0xc000_003e;
    pub const AUDIT_ARCH_32: u32 = 0x4000_0003;
    pub const OPENAT_32: c_long = 295;
    pub const OWN: &[(c_long, Syscall)] = &[
        (libc::SYS_open, Syscall::Open),
        (libc::SYS_stat, Syscall::Stat),
        (libc::SYS_lstat, Syscall::Stat),
        (libc::SYS_access, Syscall::Access),
        (libc::SYS_poll, Syscall::Poll),
        (libc::SYS_select, Syscall::Select),
    ];
    pub const STAT: super::StatLayout =
        super::StatLayout { size: 144, links: 16, mode: 24, rdev: 40 };
}

#[cfg(target_arch = "aarch64")]
mod native {
    use super::{Syscall, c_long};

    pub const AUDIT_ARCH: u32 = 0xc000_00b7;
    pub const AUDIT_ARCH_32: u32 = 0x4000_0028;
    pub const OPENAT_32: c_long = 322;
    pub const OWN: &[(c_long, Syscall)] = &[];
    pub const STAT: super::StatLayout =
        super::StatLayout { size: 128, links: 20, mode: 16, rdev: 32 };
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
compile_error!("softbinder knows the system calls of x86-64 and aarch64 only");

pub(crate) use native::{AUDIT_ARCH, AUDIT_ARCH_32, STAT};

/// The calls that show that a 32-bit program wants a device, which earns it a warning.
const OF_32_BITS: [(c_long, Syscall); 4] = [
    (54, Syscall::Ioctl),
    (192, Syscall::Mmap),
    (5, Syscall::Open),
    (native::OPENAT_32, Syscall::OpenAt),
];

/// The size of the kernel's `struct stat`, and the offsets of the fields that move.
pub(crate) struct StatLayout {
    pub(crate) size: usize,
    pub(crate) links: usize,
    pub(crate) mode: usize,
    pub(crate) rdev: usize,
}

const _: () = {
    use std::mem::offset_of;
    assert!(STAT.size == size_of::<libc::stat>());
    assert!(STAT.links == offset_of!(libc::stat, st_nlink));
    assert!(STAT.mode == offset_of!(libc::stat, st_mode));
    assert!(STAT.rdev == offset_of!(libc::stat, st_rdev));
};

/// Each call that may be stopped in programs of the architecture `arch`, with its number.
pub(super) fn syscalls(arch: u32) -> impl Iterator<Item = (u32, Syscall)> {
    let lists: [&[_]; 2] =
        if arch == AUDIT_ARCH { [&COMMON, native::OWN] } else { [&OF_32_BITS, &[]] };
    lists.into_iter().flatten().map(|&(number, syscall)| (number as u32, syscall))
}
