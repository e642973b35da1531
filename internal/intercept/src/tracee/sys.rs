//! The looks into another process that `rustix` does not wrap.
#![allow(unsafe_code)]

use std::io::IoSlice;
use std::ptr;

use libc::{c_ulong, iovec};
use rustix::io::Result;

use crate::os_result;

const KCMP_FILE: libc::c_int = 0;

fn remote(address: u64, len: usize) -> iovec {
    iovec { iov_base: ptr::without_provenance_mut(address as usize), iov_len: len }
}

/// Reads `pieces` of `tid`'s memory up to the first fault, and returns how much that was.
pub(super) fn read_memory(tid: i32, pieces: &[(u64, usize)], into: &mut [u8]) -> Result<usize> {
    let local = iovec { iov_base: into.as_mut_ptr().cast(), iov_len: into.len() };
    let remote: Vec<iovec> = pieces.iter().map(|&(address, len)| remote(address, len)).collect();
    let count = pieces.len() as c_ulong;
    // SAFETY: the kernel writes only to `into`, and checks the remote ranges.
    os_result(unsafe { libc::process_vm_readv(tid, &local, 1, remote.as_ptr(), count, 0) } as i64)
}

/// Writes `pieces` to `tid`'s memory up to the first fault, and returns how much that was.
pub(super) fn write_memory(tid: i32, pieces: &[(u64, &[u8])]) -> Result<usize> {
    let (local, remote): (Vec<IoSlice<'_>>, Vec<iovec>) = pieces
        .iter()
        .map(|&(address, bytes)| (IoSlice::new(bytes), remote(address, bytes.len())))
        .unzip();
    let count = pieces.len() as c_ulong;
    // SAFETY: an `IoSlice` is an `iovec`, and the kernel only reads this process's memory.
    os_result(unsafe {
        libc::process_vm_writev(tid, local.as_ptr().cast(), count, remote.as_ptr(), count, 0)
    } as i64)
}

/// Whether two of `tid`'s descriptors come from one `open`.
pub(super) fn is_same_open(tid: i32, first: u32, second: u32) -> Result<bool> {
    let (first, second) = (c_ulong::from(first), c_ulong::from(second));
    // SAFETY: this comparison takes no pointers.
    os_result(unsafe { libc::syscall(libc::SYS_kcmp, tid, tid, KCMP_FILE, first, second) })
        .map(|order| order == 0)
}
