//! What a thread's earlier ioctls tell about its next one.
//!
//! An ioctl's argument points to commands, and those to payloads, so following them takes a system
//! call for each step. But a thread keeps its buffers, and one call can read them all ahead.

use softbinder_driver::relay::Memory;

use crate::tracee::Tracee;

/// How many places in a thread's code are told apart. The address of the argument names a place.
const PLACES: usize = 8;
/// The argument, the commands, and one payload's offsets and data.
const PIECES: usize = 4;
/// A larger piece costs more to read in vain than a system call of its own.
const LARGEST_PIECE: usize = 4096;

#[derive(Default)]
pub(super) struct ReadAhead {
    /// For each place, the address and length of what its last ioctl reached, the argument first.
    footprints: Vec<Vec<(u64, usize)>>,
    /// The latest buffers for returns that were found writable. Trying costs two system calls.
    proven_returns: [Option<u64>; 4],
}

impl ReadAhead {
    /// What is now in the pieces that the last ioctl with this argument reached.
    pub(super) fn read(&self, tracee: Tracee, arg: u64) -> Memory {
        let footprint = self.footprints.iter().find(|pieces| pieces[0].0 == arg);
        let mut memory = footprint.map_or_else(Memory::default, |pieces| {
            Memory::gather(pieces, |into| tracee.read_pieces(pieces, into))
        });
        memory.index();
        memory
    }

    /// Notes what an ioctl reached.
    pub(super) fn learn(&mut self, reached: &Memory) {
        let pieces = reached.pieces().map(|(address, bytes)| (address, bytes.len()));
        let mut pieces = pieces.filter(|&(_, len)| len <= LARGEST_PIECE).take(PIECES).peekable();
        let Some(&(arg, _)) = pieces.peek() else { return };
        if let Some(footprint) = self.footprints.iter_mut().find(|known| known[0].0 == arg) {
            footprint.clear();
            footprint.extend(pieces);
        } else {
            self.footprints.truncate(PLACES - 1);
            self.footprints.insert(0, pieces.collect());
        }
    }

    pub(super) fn is_writable(&mut self, tracee: Tracee, returns: u64) -> bool {
        if !self.proven_returns.contains(&Some(returns)) && tracee.can_write(returns) {
            self.proven_returns.rotate_right(1);
            self.proven_returns[0] = Some(returns);
        }
        self.proven_returns.contains(&Some(returns))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn address(bytes: &[u8]) -> u64 {
        bytes.as_ptr().expose_provenance() as u64
    }

    #[test]
    fn reading_ahead_gives_fresh_bytes_up_to_the_first_fault() {
        let (mut arg, commands) = (b"old".to_vec(), b"abc".to_vec());
        let (mut buffers, mut reached) = (ReadAhead::default(), Memory::default());
        reached.push(address(&arg), &arg);
        reached.push(8, b"unmapped");
        reached.push(address(&commands), &commands);
        buffers.learn(&reached);
        arg.copy_from_slice(b"new");

        let ahead = buffers.read(Tracee::new(std::process::id() as i32), address(&arg));
        let mut three = [0; 3];
        assert_eq!((ahead.read(address(&arg), &mut three), &three), (Some(()), b"new"));
        assert_eq!(ahead.read(8, &mut three), None);
        assert_eq!(ahead.read(address(&commands), &mut three), None);
    }
}
