//! The bounds that keep one client from exhausting the driver. `docs/reference/limits.md` explains each.

use softbinder_abi::kernel::{Reason, Refusal};

/// How much the driver will hold or do for its clients. The defaults are far above real use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// Open devices.
    pub procs: usize,
    /// Attached threads of one proc.
    pub threads: usize,
    /// Nodes that one proc owns.
    pub nodes: usize,
    /// References that one proc holds.
    pub refs: usize,
    /// Buffers in one receive area.
    pub buffers: usize,
    /// Acknowledgements of its own commands that one proc has not read.
    pub queued_work: usize,
    /// Descriptors on their way to one proc.
    pub fds_per_proc: usize,
    /// Descriptors on their way to anyone.
    pub fds: usize,
    /// Two-way calls in one chain.
    pub call_depth: usize,
    /// Bytes of commands and payloads that one `BINDER_WRITE_READ` carries out.
    pub write_bytes: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            procs: 4096,
            threads: 4096,
            nodes: 1 << 18,
            refs: 1 << 18,
            buffers: 1 << 17,
            queued_work: 1 << 18,
            fds_per_proc: 4096,
            fds: 16384,
            call_depth: 4096,
            write_bytes: 16 << 20,
        }
    }
}

/// Refuses one more of something that has reached its limit.
pub(super) fn admit(count: usize, limit: usize, reason: Reason, pid: i32) -> Result<(), Refusal> {
    if count < limit {
        return Ok(());
    }
    Err(Refusal::new(reason, pid).with_sizes((count as u64).saturating_add(1), 0, limit as u64))
}
