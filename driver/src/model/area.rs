//! A process's receive area, and the best-fit allocator that places buffers in it.

use std::collections::BTreeMap;

use softbinder_abi::kernel::{MAX_AREA_SIZE, Reason, Refusal};

use super::free_tree::{FreeTree, Link};
use super::refs::Strength;
use super::table::NodeId;

/// Buffers, and the parts of a buffer, start at multiples of this.
pub(super) const ALIGNMENT: usize = 8;

/// A sender with more oneway buffers than this in a nearly full area is a spam suspect.
const SPAM_BUFFERS: usize = 50;

/// Something that a buffer keeps alive until it is freed.
#[derive(Clone, Copy)]
pub(super) enum Hold {
    /// One of the receiver's own nodes.
    Node(NodeId, Strength),
    /// One of the receiver's references. It is held by number, so a receiver that releases the
    /// handle too often makes the buffer release whichever reference has that number by then.
    Handle(u32, Strength),
    /// A descriptor that was installed from a descriptor array.
    Fd(u32),
}

pub(super) struct Buffer {
    /// The public id of the transaction that it came with.
    pub transaction: u64,
    pub sender_pid: i32,
    /// The called node, held strongly; none for a reply.
    pub target_node: Option<NodeId>,
    pub oneway: bool,
    pub clear_on_free: bool,
    /// Set once the receiver has been told the address.
    pub allow_user_free: bool,
    pub holds: Vec<Hold>,
}

enum Use {
    Free(Link),
    Taken(Buffer),
}

struct Block {
    size: usize,
    /// The sender of the last buffer that began here, or 0. See [`Area::suspects_spam`].
    last_sender: i32,
    used_as: Use,
}

#[derive(Clone, Copy, Default)]
struct Usage {
    buffers: usize,
    bytes: usize,
}

pub(super) struct Allocation {
    pub offset: usize,
    pub spam_suspect: bool,
}

pub(super) struct Area<Memory> {
    memory: Memory,
    /// Where the owner has mapped it.
    base: u64,
    size: usize,
    /// How much may be in use: `size`, unless the area was shrunk to provoke failures.
    capacity: usize,
    /// Keyed by offset. They tile the area, and no two free ones touch.
    blocks: BTreeMap<usize, Block>,
    free: FreeTree,
    used: Usage,
    oneway_bytes: usize,
    oneway_by_sender: BTreeMap<i32, Usage>,
    /// A suspect is named once, and not again until there has been room.
    oneway_spam_detected: bool,
}

impl<Memory: AsRef<[u8]> + AsMut<[u8]>> Area<Memory> {
    pub fn new(base: u64, memory: Memory) -> Self {
        let size = memory.as_ref().len().min(MAX_AREA_SIZE);
        let mut free = FreeTree::new();
        let whole = Block { size, last_sender: 0, used_as: Use::Free(free.insert(0, size)) };
        Self {
            memory,
            base,
            size,
            capacity: size,
            blocks: BTreeMap::from([(0, whole)]),
            free,
            used: Usage::default(),
            oneway_bytes: 0,
            oneway_by_sender: BTreeMap::new(),
            oneway_spam_detected: false,
        }
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    pub fn oneway_capacity(&self) -> usize {
        self.capacity / 2
    }

    pub fn set_capacity(&mut self, bytes: usize) {
        self.capacity = bytes.min(self.size);
    }

    pub fn buffer_count(&self) -> usize {
        self.used.buffers
    }

    /// The address at which the owner sees `offset`.
    pub fn address(&self, offset: usize) -> u64 {
        self.base.wrapping_add(offset as u64)
    }

    /// The offset of the buffer at `address`, if the owner may free one there.
    pub fn freeable(&self, address: u64) -> Option<usize> {
        let offset = usize::try_from(address.wrapping_sub(self.base)).ok()?;
        let block = self.blocks.get(&offset)?;
        matches!(&block.used_as, Use::Taken(buffer) if buffer.allow_user_free).then_some(offset)
    }

    pub fn bytes(&self, offset: usize, len: usize) -> &[u8] {
        &self.memory.as_ref()[offset..][..len]
    }

    pub fn bytes_mut(&mut self, offset: usize, len: usize) -> &mut [u8] {
        &mut self.memory.as_mut()[offset..][..len]
    }

    pub fn buffer_mut(&mut self, offset: usize) -> &mut Buffer {
        match self.blocks.get_mut(&offset) {
            Some(Block { used_as: Use::Taken(buffer), .. }) => buffer,
            _ => unreachable!("no buffer at {offset}"),
        }
    }

    /// Every buffer with its size, by address.
    pub fn buffers(&self) -> impl Iterator<Item = (&Buffer, usize)> {
        self.blocks.values().filter_map(|block| match &block.used_as {
            Use::Taken(buffer) => Some((buffer, block.size)),
            Use::Free(_) => None,
        })
    }

    /// Places `buffer`. A refusal does not yet name the owner.
    pub fn allocate(&mut self, size: usize, buffer: Buffer) -> Result<Allocation, Refusal> {
        let offset = self.find_room(size, buffer.oneway)?;
        let (sender, oneway) = (buffer.sender_pid, buffer.oneway);

        let block = self.blocks.get_mut(&offset).expect("the tree lists only blocks");
        let Use::Free(link) = std::mem::replace(&mut block.used_as, Use::Taken(buffer)) else {
            unreachable!("the tree lists only free blocks");
        };
        let spare = std::mem::replace(&mut block.size, size) - size;
        let last_sender = std::mem::replace(&mut block.last_sender, sender);
        if let Some(rest) = self.free.take(link, size) {
            let rest = Block { size: spare, last_sender: 0, used_as: Use::Free(rest) };
            self.blocks.insert(offset + size, rest);
        }

        self.used.add(size);
        let mut spam_suspect = false;
        if oneway {
            self.oneway_bytes += size;
            let usage = self.oneway_by_sender.entry(sender).or_default();
            let before = *usage;
            usage.add(size);
            let counted = if last_sender == sender { *usage } else { before };
            spam_suspect = self.suspects_spam(counted);
        }
        Ok(Allocation { offset, spam_suspect })
    }

    fn find_room(&self, size: usize, oneway: bool) -> Result<usize, Refusal> {
        let refusal = |reason, free: usize, capacity: usize| {
            Refusal::new(reason, 0).with_sizes(size as u64, free as u64, capacity as u64)
        };
        let most = if oneway { self.oneway_capacity() } else { self.capacity };
        if size > most {
            return Err(refusal(Reason::TooLarge, most, self.capacity));
        }
        if oneway && size > self.free_async_space() {
            return Err(refusal(Reason::OnewaySpaceFull, self.free_async_space(), most));
        }
        let unused = self.capacity.saturating_sub(self.used.bytes);
        let fit = self.free.best_fit(size).filter(|_| size <= unused);
        fit.ok_or_else(|| refusal(Reason::AreaFull, self.free.largest().min(unused), self.capacity))
    }

    fn free_async_space(&self) -> usize {
        self.oneway_capacity().saturating_sub(self.oneway_bytes)
    }

    /// Judges a sender by its oneway buffers. The kernel looks before it has written the new
    /// buffer's sender, so that buffer counts only if its block last served the same sender.
    fn suspects_spam(&mut self, usage: Usage) -> bool {
        if self.free_async_space() >= self.capacity / 10 {
            self.oneway_spam_detected = false;
            return false;
        }
        let greedy = usage.buffers > SPAM_BUFFERS || usage.bytes > self.capacity / 4;
        greedy && !std::mem::replace(&mut self.oneway_spam_detected, true)
    }

    /// Gives back the buffer at `offset`. What it holds is for the caller to release.
    pub fn free(&mut self, mut offset: usize) -> Buffer {
        let Some(Block { mut size, mut last_sender, used_as: Use::Taken(buffer) }) =
            self.blocks.remove(&offset)
        else {
            unreachable!("no buffer at {offset}");
        };
        if buffer.clear_on_free {
            self.bytes_mut(offset, size).fill(0);
        }
        self.used.subtract(size);
        if buffer.oneway {
            self.oneway_bytes -= size;
            let usage = self.oneway_by_sender.entry(buffer.sender_pid).or_default();
            usage.subtract(size);
            if usage.buffers == 0 {
                self.oneway_by_sender.remove(&buffer.sender_pid);
            }
        }

        if let Some(next) = self.remove_if_free(offset + size) {
            size += next.size;
        }
        if let Some((&start, _)) = self.blocks.range(..offset).next_back()
            && let Some(previous) = self.remove_if_free(start)
        {
            (offset, size, last_sender) = (start, size + previous.size, previous.last_sender);
        }
        let used_as = Use::Free(self.free.insert(offset, size));
        self.blocks.insert(offset, Block { size, last_sender, used_as });
        buffer
    }

    fn remove_if_free(&mut self, offset: usize) -> Option<Block> {
        let Use::Free(link) = self.blocks.get(&offset)?.used_as else { return None };
        self.free.remove(link);
        self.blocks.remove(&offset)
    }

    /// Zeroes the buffers that were to be cleared, as the area goes away.
    pub fn scrub(&mut self) {
        for (&offset, block) in &self.blocks {
            if matches!(&block.used_as, Use::Taken(buffer) if buffer.clear_on_free) {
                self.memory.as_mut()[offset..][..block.size].fill(0);
            }
        }
    }
}

impl Usage {
    fn add(&mut self, bytes: usize) {
        self.buffers += 1;
        self.bytes += bytes;
    }

    fn subtract(&mut self, bytes: usize) {
        self.buffers -= 1;
        self.bytes -= bytes;
    }
}
