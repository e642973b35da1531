//! Putting a stub into a running x86-64 program.
//!
//! The program's code is never written to. A patched copy of its page takes the page's place in one
//! `mremap`, so another thread runs either the old code or the new, and never a mixture.

mod ptrace;
mod site;
mod stub;
#[cfg(test)]
mod stub_tests;

use std::fs::File;
use std::io::{Error, Result};
use std::os::unix::fs::FileExt;

use libc::{MAP_ANONYMOUS, MAP_DENYWRITE, MAP_FIXED, MAP_FIXED_NOREPLACE, MAP_PRIVATE, MAP_SHARED};
use libc::{PROT_EXEC, PROT_READ, PROT_WRITE};

use super::installer::HeldCall;
use super::table::{self, file};
use crate::tracee::Tracee;
use crate::tracee::maps::{self, Region};
use ptrace::{Seized, StoppedThread};
use site::{JUMP_LEN, RUN_UP, SYSCALL_LEN, Site};
use softbinder_driver::proc_files::memfd_name;

const PAGE: u64 = table::PAGE as u64;
/// The stub's page, and after it the anchor: a page that holds the table's address.
const HOME_SIZE: u64 = 2 * PAGE;
/// The default of `vm.mmap_min_addr`.
const LOWEST_ADDRESS: u64 = 64 << 10;

/// Makes the site of `call` lead to a stub that uses the table in `file`.
pub(super) fn install(call: HeldCall, file: &File) -> Result<()> {
    let (tracee, syscall) = (call.ioctl.thread, call.ioctl.site.saturating_sub(SYSCALL_LEN));
    let plan = Plan::new(tracee, syscall, file)?;
    let seized = Seized::new(tracee)
        .map_err(|cause| Error::other(format!("ptrace is denied, or in use: {cause}")))?;
    let fd = call.add_file(file)?.into();
    drop(call);
    let stopped = seized.take_over(syscall)?;
    let outcome = plan.carry_out(&Program { tracee, stopped: &stopped, fd });
    stopped.call(libc::SYS_close, &[fd]).and(outcome)
}

struct Plan {
    /// Free room within a jump's reach of the site.
    home: u64,
    /// The address of the one or two pages that get the jump, and their new bytes.
    patch: (u64, Vec<u8>),
}

impl Plan {
    /// Also writes the code to `file`.
    fn new(tracee: Tracee, syscall: u64, file: &File) -> Result<Self> {
        let regions = maps::of(tracee);
        let text = regions.iter().find(|region| region.addresses.contains(&syscall));
        let text = text.filter(|text| is_patchable(text));
        let text = text.ok_or_else(|| Error::other("its code is not a file's, or may change"))?;
        // It makes its client's system calls, and tells by the address where a signal struck.
        if text.name.contains("/valgrind/") {
            return Err(Error::other("it runs under Valgrind"));
        }

        let run_up = syscall.saturating_sub(RUN_UP).max(text.addresses.start);
        let site = Site::find(&read(tracee, run_up, syscall + SYSCALL_LEN)?, syscall)
            .ok_or_else(|| Error::other("its code has no room for a jump"))?;
        let code = stub::code_page(&site);
        let (home, jump) = room_below(&regions, syscall)
            .and_then(|home| Some((home, site.jump_to(home + code.entry as u64)?)))
            .ok_or_else(|| Error::other("no address near its code is free"))?;

        let at = site.jump_address();
        let start = at - at % PAGE;
        let mut pages = read(tracee, start, (at + JUMP_LEN as u64).next_multiple_of(PAGE))?;
        pages[(at - start) as usize..][..JUMP_LEN].copy_from_slice(&jump);
        // The first word is the supervisor's.
        file.write_all_at(&code.bytes[4..], file::CODE as u64 + 4)?;
        file.write_all_at(&pages, file::PATCH as u64)?;
        Ok(Self { home, patch: (start, pages) })
    }

    /// Only the last step changes what the program does. A failure leaves some pages unused.
    fn carry_out(&self, program: &Program<'_>) -> Result<()> {
        let Program { tracee, stopped, .. } = *program;
        let (data, code) = (PROT_READ | PROT_WRITE, PROT_READ | PROT_EXEC);
        let (anchor, (text, pages)) = (self.home + PAGE, &self.patch);
        let (slots_size, patch_size) = ((file::SIZE - file::OWNERS) as u64, pages.len() as u64);

        let reserve = MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE;
        program.map(self.home, HOME_SIZE, data, reserve, 0)?;
        program.map(self.home, PAGE, code, MAP_SHARED | MAP_FIXED, file::CODE)?;
        let slots = program.map(0, slots_size, data, MAP_SHARED, file::OWNERS)?;
        let patch = program.map(0, patch_size, code, MAP_PRIVATE, file::PATCH)?;
        if read(tracee, patch, patch + patch_size)? != *pages {
            return Err(Error::other("another thread has replaced the table's descriptor"));
        }

        // A forked child inherits the jump, but must keep out of its parent's slots.
        stopped.call(libc::SYS_madvise, &[slots, slots_size, libc::MADV_DONTFORK as u64])?;
        stopped.call(libc::SYS_madvise, &[anchor, PAGE, libc::MADV_WIPEONFORK as u64])?;
        tracee.write(&[(anchor, &slots.to_ne_bytes())])?;

        let in_place = (libc::MREMAP_MAYMOVE | libc::MREMAP_FIXED) as u64;
        stopped.call(libc::SYS_mremap, &[patch, patch_size, patch_size, in_place, *text]).map(drop)
    }
}

/// A stopped thread that has the table's file open as `fd`.
struct Program<'a> {
    tracee: Tracee,
    stopped: &'a StoppedThread,
    fd: u64,
}

impl Program<'_> {
    fn map(&self, at: u64, len: u64, protection: i32, flags: i32, offset: usize) -> Result<u64> {
        // Linux ignores this flag, and the filter lets such a call pass.
        let flags = (flags | MAP_DENYWRITE) as u64;
        let arguments = [at, len, protection as u64, flags, self.fd, offset as u64];
        self.stopped.call(libc::SYS_mmap, &arguments)
    }
}

fn is_patchable(text: &Region) -> bool {
    // Of memfds, only an earlier patched copy is known not to change.
    let is_steady = memfd_name(&text.name).is_none_or(|name| name == table::NAME);
    text.permissions == "r-xp" && text.name.starts_with('/') && is_steady
}

/// The highest free room below `address`. Above a program's code is where its heap grows.
fn room_below(regions: &[Region], address: u64) -> Option<u64> {
    let ends = std::iter::once(LOWEST_ADDRESS).chain(regions.iter().map(|next| next.addresses.end));
    let gaps = ends.zip(regions.iter().map(|next| next.addresses.start));
    let rooms =
        gaps.filter_map(|(start, end)| end.checked_sub(HOME_SIZE).filter(|&at| at >= start));
    rooms.take_while(|&room| room < address).last()
}

fn read(tracee: Tracee, start: u64, end: u64) -> Result<Vec<u8>> {
    let mut bytes = vec![0; (end - start) as usize];
    let is_whole = tracee.read(start, &mut bytes) == bytes.len();
    is_whole.then_some(bytes).ok_or_else(|| Error::other("its code cannot be read"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn region(addresses: std::ops::Range<u64>, permissions: &str, name: &str) -> Region {
        Region { addresses, permissions: permissions.into(), inode: 1, name: name.into() }
    }

    #[test]
    fn the_stub_goes_into_the_nearest_gap_below_that_is_large_enough() {
        let regions = [0x40_0000..0x41_0000, 0x41_1000..0x42_0000, 0x50_0000..0x51_0000];
        let regions = regions.map(|addresses| region(addresses, "r-xp", "/program"));
        assert_eq!(room_below(&regions, 0x41_2345), Some(0x3f_e000));
        assert_eq!(room_below(&regions, 0x50_0000), Some(0x4f_e000));
        assert_eq!(room_below(&[region(0x1_1000..0x2_0000, "r-xp", "")], 0x1_2000), None);
    }

    #[test]
    fn code_that_a_program_may_rewrite_is_left_alone() {
        let patchable = |permissions, name| is_patchable(&region(0..PAGE, permissions, name));
        assert!(patchable("r-xp", "/usr/lib/libc.so.6"));
        assert!(patchable("r-xp", "/memfd:softbinder-shortcut (deleted)"));
        assert!(!patchable("r-xp", "") && !patchable("r-xp", "/memfd:jit-cache (deleted)"));
        assert!(!patchable("rwxp", "/program") && !patchable("r-xs", "/program"));
    }
}
