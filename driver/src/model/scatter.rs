//! Scatter-gather buffers: where each goes, and which pointers and descriptors lie in which.
//!
//! The buffers form trees that must be listed depth first, and the fix-ups within one buffer must
//! come by rising offset. That way no fix-up can overwrite another.

use std::ops::Range;

use softbinder_abi::kernel::FdArrayObject;

use super::BadAddress;
use super::area::ALIGNMENT;

const POINTER_SIZE: u64 = size_of::<u64>() as u64;
const FD_SIZE: u64 = size_of::<u32>() as u64;

/// Fix-ups must start at multiples of this.
const FIXUP_ALIGNMENT: u64 = 4;

struct Piece {
    /// Its index among the payload's objects, by which children name it.
    object: usize,
    /// Its object's offset in the data.
    position: usize,
    /// Where the sender has its bytes.
    address: u64,
    /// Where they go in the transaction's buffer.
    range: Range<usize>,
    /// The piece that points to it, and where in that piece.
    parent: Option<(usize, u64)>,
}

pub(super) struct Scatter {
    room: Range<usize>,
    pieces: Vec<Piece>,
    /// The pointers and descriptor arrays in the pieces, as ranges of the buffer.
    fixups: Vec<Range<usize>>,
    /// The piece last added or fixed up, and the lowest offset in it that is still open.
    cursor: Option<(usize, u64)>,
}

impl Scatter {
    pub fn new(start: usize, size: usize) -> Self {
        Self { room: start..start + size, pieces: Vec::new(), fixups: Vec::new(), cursor: None }
    }

    /// Makes room for a buffer object's bytes, and returns where they start. `parent` is an object
    /// index and an offset.
    pub fn add(
        &mut self,
        object: usize,
        position: usize,
        address: u64,
        length: u64,
        parent: Option<(u64, u64)>,
    ) -> Option<usize> {
        let length = usize::try_from(length).ok().filter(|&length| length <= self.room.len())?;
        let start = self.room.start;
        self.room.start += length.next_multiple_of(ALIGNMENT);
        let parent = match parent {
            Some((index, offset)) => {
                let piece = self.open_parent(index, offset)?;
                self.fixups.push(self.pieces[piece].part(offset, POINTER_SIZE)?);
                Some((piece, offset))
            }
            None => None,
        };
        self.cursor = Some((self.pieces.len(), 0));
        self.pieces.push(Piece { object, position, address, range: start..start + length, parent });
        Some(start)
    }

    /// Returns where the sender has an array's descriptors, and where they go in the buffer.
    pub fn add_fd_array(&mut self, array: &FdArrayObject) -> Option<(u64, Range<usize>)> {
        let offset = array.parent_offset;
        let index = self.open_parent(array.parent, offset)?;
        let size = array.num_fds.checked_mul(FD_SIZE)?;
        self.cursor = Some((index, offset.checked_add(size)?));
        let parent = &self.pieces[index];
        if size == 0 {
            return Some((0, parent.range.start..parent.range.start));
        }
        let address = parent.address.wrapping_add(offset);
        let aligned = (offset | address).is_multiple_of(FIXUP_ALIGNMENT);
        let slots = parent.part(offset, size).filter(|_| aligned)?;
        self.fixups.push(slots.clone());
        Some((address, slots))
    }

    /// Where the pieces lie in the transaction's buffer.
    pub fn ranges(&self) -> impl Iterator<Item = Range<usize>> {
        self.pieces.iter().map(|piece| piece.range.clone())
    }

    /// Fetches the pieces into `buffer`. The bytes that a fix-up will replace need not be readable.
    pub fn gather(
        &mut self,
        buffer: &mut [u8],
        mut fetch: impl FnMut(u64, &mut [u8]) -> Result<(), BadAddress>,
    ) -> Result<(), BadAddress> {
        self.fixups.sort_unstable_by_key(|fixup| fixup.start);
        let mut later = &self.fixups[..];
        for Piece { address, range, .. } in &self.pieces {
            let inside;
            (inside, later) = later.split_at(later.partition_point(|it| it.start < range.end));
            if fetch(*address, &mut buffer[range.clone()]).is_ok() {
                continue;
            }
            let mut start = range.start;
            for fixup in inside.iter().chain([&(range.end..range.end)]) {
                let source = address.wrapping_add((start - range.start) as u64);
                fetch(source, &mut buffer[start..fixup.start])?;
                start = fixup.end;
            }
        }
        Ok(())
    }

    /// Points each parent at its children as the receiver will see them, with `buffer` at `base`.
    /// Fails with the position of an object whose pointer is misaligned.
    pub fn link(&self, buffer: &mut [u8], base: u64) -> Result<(), usize> {
        for piece in &self.pieces {
            let Some((parent, offset)) = piece.parent else { continue };
            let pointer = self.pieces[parent].part(offset, POINTER_SIZE);
            let pointer = pointer.filter(|_| offset.is_multiple_of(FIXUP_ALIGNMENT));
            let target = base.wrapping_add(piece.range.start as u64);
            buffer[pointer.ok_or(piece.position)?].copy_from_slice(&target.to_ne_bytes());
        }
        Ok(())
    }

    /// The piece with this object index, if a fix-up at `offset` in it is next in order.
    fn open_parent(&self, object: u64, offset: u64) -> Option<usize> {
        let wanted = self.pieces.binary_search_by_key(&object, |piece| piece.object as u64).ok()?;
        // The kernel takes an object at the very start of the data for no object at all.
        let (mut at, mut lowest) = self.cursor.filter(|&(at, _)| self.pieces[at].position != 0)?;
        while at != wanted {
            let (parent, pointer) = self.pieces[at].parent?;
            (at, lowest) = (parent, pointer + POINTER_SIZE);
        }
        (offset >= lowest).then_some(wanted)
    }
}

impl Piece {
    /// Where `size` bytes at `offset` of this piece lie in the buffer, if they are all in it.
    fn part(&self, offset: u64, size: u64) -> Option<Range<usize>> {
        let end = offset.checked_add(size).filter(|&end| end <= self.range.len() as u64)?;
        Some(self.range.start + offset as usize..self.range.start + end as usize)
    }
}
