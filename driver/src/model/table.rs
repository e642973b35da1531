//! Slabs under typed ids. An id that outlives its value never names a later one.

use std::marker::PhantomData;
use std::ops::{Index, IndexMut};

use slab::Slab;

/// An emptied table gives back its memory if it had room for more values than this.
const KEPT_CAPACITY: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Slot {
    index: u32,
    generation: u32,
}

pub(super) trait Id: Copy {
    fn new(slot: Slot) -> Self;
    fn slot(self) -> Slot;
}

macro_rules! ids {
    ($($(#[$doc:meta])* $visibility:vis $name:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        $visibility struct $name(Slot);

        impl Id for $name {
            fn new(slot: Slot) -> Self {
                Self(slot)
            }

            fn slot(self) -> Slot {
                self.0
            }
        }
    )*};
}

ids! {
    /// An open device: the kernel's `binder_proc`.
    pub ProcId;
    /// An OS thread's way into one proc.
    pub TaskId;
    pub(super) NodeId;
    pub(super) NoticeId;
    pub(super) TransactionId;
    pub(super) QueueId;
    pub(super) EntryId;
}

impl ProcId {
    /// A small number, unique among open procs and reused afterwards.
    pub fn index(self) -> usize {
        self.0.index as usize
    }
}

impl TaskId {
    /// A small number, unique among attached tasks and reused afterwards.
    pub fn index(self) -> usize {
        self.0.index as usize
    }
}

pub(super) struct Table<K, V> {
    slab: Slab<(u32, V)>,
    generation: u32,
    id: PhantomData<K>,
}

impl<K: Id, V> Table<K, V> {
    pub fn new() -> Self {
        Self { slab: Slab::new(), generation: 0, id: PhantomData }
    }

    pub fn len(&self) -> usize {
        self.slab.len()
    }

    pub fn insert(&mut self, value: V) -> K {
        self.generation = self.generation.wrapping_add(1);
        let index = self.slab.insert((self.generation, value));
        let index = u32::try_from(index).expect("the limits keep tables small");
        K::new(Slot { index, generation: self.generation })
    }

    #[track_caller]
    pub fn remove(&mut self, id: K) -> V {
        assert!(self.contains(id), "stale id");
        let (_, value) = self.slab.remove(id.slot().index as usize);
        if self.slab.is_empty() && self.slab.capacity() > KEPT_CAPACITY {
            self.slab = Slab::new();
        }
        value
    }

    pub fn contains(&self, id: K) -> bool {
        self.get(id).is_some()
    }

    pub fn get(&self, id: K) -> Option<&V> {
        let (generation, value) = self.slab.get(id.slot().index as usize)?;
        (*generation == id.slot().generation).then_some(value)
    }

    pub fn get_mut(&mut self, id: K) -> Option<&mut V> {
        let (generation, value) = self.slab.get_mut(id.slot().index as usize)?;
        (*generation == id.slot().generation).then_some(value)
    }

    pub fn iter(&self) -> impl Iterator<Item = (K, &V)> {
        self.slab.iter().map(|(index, (generation, value))| {
            (K::new(Slot { index: index as u32, generation: *generation }), value)
        })
    }
}

impl<K: Id, V> Index<K> for Table<K, V> {
    type Output = V;

    #[track_caller]
    fn index(&self, id: K) -> &V {
        self.get(id).expect("stale id")
    }
}

impl<K: Id, V> IndexMut<K> for Table<K, V> {
    #[track_caller]
    fn index_mut(&mut self, id: K) -> &mut V {
        self.get_mut(id).expect("stale id")
    }
}
