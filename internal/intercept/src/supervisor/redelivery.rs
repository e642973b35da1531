//! Making up for an answer that the kernel has dropped.
//!
//! Without commit cce436aafc2a, a thread that a signal wakes just as its answer arrives leaves the
//! call as if it were unanswered: it restarts the ioctl, or gets `EINTR` and tries again. By then
//! its argument counts the commands as consumed, so none runs twice, and its buffer holds the
//! returns. But the second ioctl would wait for more of them, perhaps for ever. It is recognised
//! by an argument that is exactly what the first left behind, and gets that one's answer again.

use softbinder_abi::kernel::WriteRead;
use softbinder_driver::relay::{CapturedIoctl, Memory};
use zerocopy::{FromZeros, IntoBytes};

/// A repeated answer can be dropped too. But a program may also mean to add to its returns, and
/// must get to wait in the end.
const REPEATS: u8 = 4;

/// What a thread's last `BINDER_WRITE_READ` has left in its argument, if it brought returns.
#[derive(Default)]
pub(super) struct LastReturn(Option<Unconfirmed>);

struct Unconfirmed {
    arg: u64,
    buffers: WriteRead,
    repeats_left: u8,
}

impl LastReturn {
    pub(super) fn note(&mut self, arg: u64, mut written: Memory) {
        let mut buffers = WriteRead::new_zeroed();
        written.index();
        let has_returns =
            written.read(arg, buffers.as_mut_bytes()).is_some() && buffers.read_consumed > 0;
        self.0 = has_returns.then_some(Unconfirmed { arg, buffers, repeats_left: REPEATS });
    }

    /// Whether the thread's `next` `BINDER_WRITE_READ` is the last one over again.
    pub(super) fn was_dropped(&mut self, next: &CapturedIoctl) -> bool {
        self.0 = self.0.take().and_then(|last| {
            // The argument is captured first.
            let is_same = next.memory.pieces().next() == Some((last.arg, last.buffers.as_bytes()));
            let repeats_left = last.repeats_left.checked_sub(1).filter(|_| is_same)?;
            Some(Unconfirmed { repeats_left, ..last })
        });
        self.0.is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn argument(read_consumed: u64) -> Memory {
        let buffers = WriteRead { read_size: 256, read_consumed, ..WriteRead::new_zeroed() };
        let mut memory = Memory::default();
        memory.push(0x1000, buffers.as_bytes());
        memory
    }

    fn repeats(returned: u64, next: u64) -> usize {
        let mut last = LastReturn::default();
        last.note(0x1000, argument(returned));
        let next = CapturedIoctl { memory: argument(next), ..Default::default() };
        (0..100).filter(|_| last.was_dropped(&next)).count()
    }

    #[test]
    fn only_an_untouched_argument_with_returns_is_answered_again_and_not_for_ever() {
        assert_eq!([repeats(72, 72), repeats(72, 0), repeats(0, 0)], [REPEATS.into(), 0, 0]);
    }
}
