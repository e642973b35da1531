//! The contents of calls and replies.

use softbinder_abi::kernel::object::*;
use softbinder_abi::kernel::{ObjectFlags, TransactionFlags};

use super::Generator;
use crate::scenario::*;

/// A descriptor that no worker has open.
const CLOSED_FD: u32 = 900;
const UNKNOWN_TYPE: u32 = 0x7466_2a85;

impl Generator<'_> {
    pub(super) fn transaction_flags(&mut self) -> u32 {
        let shares = [
            (TransactionFlags::ACCEPT_FDS, 75),
            (TransactionFlags::CLEAR_BUF, 15),
            (TransactionFlags::STATUS_CODE, 5),
            (TransactionFlags::UPDATE_TXN, 5),
            (TransactionFlags::ROOT_OBJECT, 2),
            (TransactionFlags::from_bits_retain(0x8000), 2),
        ];
        shares
            .into_iter()
            .filter(|&(_, share)| self.chance(share))
            .map(|(flag, _)| flag.bits())
            .sum()
    }

    /// A payload for a receiver whose area has `area_size` bytes.
    pub(super) fn items(&mut self, sender: Actor, area_size: u32) -> Vec<Item> {
        let mut items = Vec::new();
        if self.chance(self.mix.scatter) {
            self.scatter(&mut items);
        }
        for _ in 0..3 {
            if self.chance(self.mix.objects / 2) {
                let object =
                    if self.rng.bool() { self.node(sender) } else { self.handle_object(sender) };
                items.push(object);
            }
            if self.chance(self.mix.files / 2) {
                let value = u64::from(self.descriptor()) | self.pick(&[0, 0, 7 << 32]);
                items.push(Item::Flat { kind: BINDER_TYPE_FD, flags: 3, value, cookie: 9 });
            }
            if self.chance(20) {
                let at = self.rng.usize(..=items.len());
                items.insert(at, Item::Bytes(4 * self.rng.u32(1..8)));
            }
        }
        if self.slip() && self.chance(30) {
            items.push(Item::Flat {
                kind: self.pick(&[0, UNKNOWN_TYPE]),
                flags: 0,
                value: 0,
                cookie: 0,
            });
        }
        if self.chance(self.mix.bulk) {
            items.push(Item::Bytes(self.rng.u32(..area_size.min(65536) * 5 / 8)));
        } else if self.rng.bool() {
            items.push(Item::Bytes(self.rng.u32(..100)));
        }
        items
    }

    /// One of the few local objects that each process has.
    pub(super) fn node(&mut self, owner: Actor) -> Item {
        let value = self.rng.u64(..5);
        let kind = if self.chance(20) { BINDER_TYPE_WEAK_BINDER } else { BINDER_TYPE_BINDER };
        let cookie = 10 * value + u64::from(self.slip());
        Item::Flat { kind, flags: self.object_flags(owner), value, cookie }
    }

    pub(super) fn object_flags(&mut self, owner: Actor) -> u32 {
        let mut flags = ObjectFlags::from_bits_retain(owner.process.into());
        flags.set(ObjectFlags::ACCEPTS_FDS, self.chance(80));
        flags.set(ObjectFlags::TXN_SECURITY_CTX, self.chance(self.mix.security));
        flags.bits()
    }

    pub(super) fn handle_object(&mut self, sender: Actor) -> Item {
        let handle = self.handle(sender);
        // Handle 0 can be called without a reference, but not sent.
        if !self.known.open(sender).handles.contains_key(&handle) && !self.slip() {
            return self.node(sender);
        }
        let kind = if self.chance(20) { BINDER_TYPE_WEAK_HANDLE } else { BINDER_TYPE_HANDLE };
        let flags = self.known.owner(sender, handle).unwrap_or(0).into();
        Item::Flat {
            kind,
            flags,
            value: u64::from(handle) | self.pick(&[0, 0, 7 << 32]),
            cookie: 8,
        }
    }

    fn descriptor(&mut self) -> u32 {
        if self.slip() { self.pick(&[CLOSED_FD, u32::MAX]) } else { self.rng.u32(FILES) }
    }

    /// Adds a tree of buffers and descriptor arrays in the order that the driver demands: depth
    /// first, and by rising offset within a parent.
    fn scatter(&mut self, items: &mut Vec<Item>) {
        // The driver takes a buffer at offset 0 for none, and refuses its children.
        if self.chance(85) {
            items.push(Item::Bytes(8));
        }
        // From the root to the latest buffer: the first free place in each, and its length.
        let mut path: Vec<(Place, u64)> = Vec::new();
        for object in 0..self.rng.u64(1..7) {
            path.truncate(self.rng.usize(..=4 * path.len()));
            let fd_count = self.chance(self.mix.files + 20).then(|| self.rng.usize(..4));
            let needed = fd_count.map_or(8, |count| 4 * count as u64);
            let gap = self.pick(&[0, 0, 4, 8]);
            let mut parent = path.last_mut().and_then(|(free, length)| {
                let place = Place { offset: free.offset + gap, ..*free };
                free.offset = place.offset + needed;
                (free.offset <= *length).then_some(place)
            });
            if self.slip() {
                parent = Some(Place {
                    object: self.rng.u64(..=object + 1),
                    offset: self.pick(&[0, 2, 8, 16, 60, u64::MAX - 3]),
                });
            }
            if let (Some(count), Some(parent)) = (fd_count, parent) {
                items.push(Item::FdArray {
                    parent,
                    fds: (0..count).map(|_| self.descriptor()).collect(),
                });
                continue;
            }
            if parent.is_none() {
                path.clear();
            }
            let length = self.pick(&[0, 5, 8, 21, 32, 32, 64, 64, 200]);
            items.push(Item::Buffer { length, parent, null: self.slip() && self.chance(30) });
            path.push((Place { object, offset: 0 }, length.into()));
        }
    }

    pub(super) fn flaw(&mut self) -> Option<Flaw> {
        let huge = self.pick(&[5 << 20, 1 << 40, u64::MAX - 7, u64::MAX]);
        let flaws = [
            Flaw::ShiftedOffset(self.pick(&[-4, 1, 2, 4096 << 8, i64::MIN])),
            Flaw::ReversedOffsets,
            Flaw::RepeatedOffset,
            Flaw::ShortOffsets(self.pick(&[1, 4])),
            Flaw::ShortData(self.pick(&[1, 4, 16, 24])),
            Flaw::HugeData(huge),
            Flaw::HugeOffsets(huge),
            Flaw::BuffersSize(self.pick(&[-8, -1, 4, 8, 64, 5 << 20])),
            Flaw::UnmappedData,
            Flaw::NullOffsets,
        ];
        self.slip().then(|| self.pick(&flaws))
    }
}
