//! The system calls and layouts that differ between processors, and between their 64-bit and
//! 32-bit programs.

use libc::c_long;

/// The system calls that a supervisor hears of, by the layout of their arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
    /// A `ppoll` whose timeout has 32-bit fields.
    PpollTime32,
    Select,
    EpollCtl,
}

impl Syscall {
    pub(crate) fn takes_path(self) -> bool {
        use Syscall::{Access, AccessAt, Open, OpenAt, OpenAt2, Stat, StatAt, Statx};
        matches!(self, Open | OpenAt | OpenAt2 | Stat | StatAt | Statx | Access | AccessAt)
    }
}

/// The set of system calls that a program uses. Binder's own structs are the same in both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Width {
    Bits64,
    Bits32,
}

impl Width {
    pub(super) const ALL: [Self; 2] = [Self::Bits64, Self::Bits32];

    /// What seccomp calls it.
    pub(super) fn audit_arch(self) -> u32 {
        self.abi().audit_arch
    }

    pub(crate) fn stat_layout(self) -> &'static StatLayout {
        &self.abi().stat
    }

    /// Each call that may be stopped, with its number.
    pub(super) fn syscalls(self) -> impl Iterator<Item = (u32, Syscall)> {
        let shared = if self == Self::Bits64 { SHARED_64 } else { SHARED_32 };
        shared.iter().chain(self.abi().own).map(|&(number, syscall)| (number as u32, syscall))
    }

    fn abi(self) -> &'static Abi {
        if self == Self::Bits64 { &native::ABI_64 } else { &native::ABI_32 }
    }
}

struct Abi {
    audit_arch: u32,
    /// The calls that the other processor lacks, or gives another number.
    own: &'static [(c_long, Syscall)],
    stat: StatLayout,
}

/// The size of the kernel's `struct stat` or `stat64`, and the offsets of its fields.
pub(crate) struct StatLayout {
    pub(crate) size: usize,
    pub(crate) inode: usize,
    pub(crate) links: usize,
    pub(crate) mode: usize,
    pub(crate) rdev: usize,
    pub(crate) block_size: usize,
}

const SHARED_64: &[(c_long, Syscall)] = &[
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

const SHARED_32: &[(c_long, Syscall)] = &[
    (54, Syscall::Ioctl),
    (5, Syscall::Open),
    (33, Syscall::Access),
    (142, Syscall::Select), // _newselect
    (168, Syscall::Poll),
    (192, Syscall::Mmap),   // mmap2
    (195, Syscall::Stat),   // stat64
    (196, Syscall::Stat),   // lstat64
    (413, Syscall::Select), // pselect6_time64
    (414, Syscall::Ppoll),  // ppoll_time64
    (437, Syscall::OpenAt2),
    (439, Syscall::AccessAt), // faccessat2
];

#[cfg(target_arch = "x86_64")]
mod native {
    use super::{Abi, StatLayout, Syscall};

    pub const ABI_64: Abi = Abi {
        audit_arch: 0xc000_003e,
        own: &[
            (libc::SYS_open, Syscall::Open),
            (libc::SYS_stat, Syscall::Stat),
            (libc::SYS_lstat, Syscall::Stat),
            (libc::SYS_access, Syscall::Access),
            (libc::SYS_poll, Syscall::Poll),
            (libc::SYS_select, Syscall::Select),
        ],
        stat: StatLayout { size: 144, inode: 8, links: 16, mode: 24, rdev: 40, block_size: 56 },
    };

    pub const ABI_32: Abi = Abi {
        audit_arch: 0x4000_0003,
        own: &[
            (255, Syscall::EpollCtl),
            (295, Syscall::OpenAt),
            (300, Syscall::StatAt),
            (307, Syscall::AccessAt),
            (308, Syscall::Select),
            (309, Syscall::PpollTime32),
            (383, Syscall::Statx),
        ],
        stat: StatLayout { size: 96, inode: 88, links: 20, mode: 16, rdev: 32, block_size: 52 },
    };
}

#[cfg(target_arch = "aarch64")]
mod native {
    use super::{Abi, StatLayout, Syscall};

    pub const ABI_64: Abi = Abi {
        audit_arch: 0xc000_00b7,
        own: &[],
        stat: StatLayout { size: 128, inode: 8, links: 20, mode: 16, rdev: 32, block_size: 56 },
    };

    pub const ABI_32: Abi = Abi {
        audit_arch: 0x4000_0028,
        own: &[
            (251, Syscall::EpollCtl),
            (322, Syscall::OpenAt),
            (327, Syscall::StatAt),
            (334, Syscall::AccessAt),
            (335, Syscall::Select),
            (336, Syscall::PpollTime32),
            (397, Syscall::Statx),
        ],
        stat: StatLayout { size: 104, inode: 96, links: 20, mode: 16, rdev: 32, block_size: 56 },
    };
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
compile_error!("softbinder knows the system calls of x86-64 and aarch64 only");

const _: () = {
    use std::mem::offset_of;
    let layout = &native::ABI_64.stat;
    assert!(layout.size == size_of::<libc::stat>());
    assert!(layout.inode == offset_of!(libc::stat, st_ino));
    assert!(layout.links == offset_of!(libc::stat, st_nlink));
    assert!(layout.mode == offset_of!(libc::stat, st_mode));
    assert!(layout.rdev == offset_of!(libc::stat, st_rdev));
    assert!(layout.block_size == offset_of!(libc::stat, st_blksize));
};
