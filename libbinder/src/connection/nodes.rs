//! The local objects that other processes can reach through a connection.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::sync::{Arc, PoisonError, RwLock, RwLockWriteGuard};

use crate::contain_panic;
use crate::object::Local;

/// Keeps each object alive while the driver holds it strongly, or a parcel with it is being sent.
///
/// The driver's weak references need no record, because an object's id is never reused.
#[derive(Default)]
pub(super) struct Nodes(RwLock<BTreeMap<u64, Node>>);

struct Node {
    object: Arc<Local>,
    /// A count, since one thread may handle a `BR_ACQUIRE` before another the last `BR_RELEASE`.
    holds: usize,
}

impl Nodes {
    pub fn get(&self, id: u64) -> Option<Arc<Local>> {
        let nodes = self.0.read().unwrap_or_else(PoisonError::into_inner);
        nodes.get(&id).map(|node| Arc::clone(&node.object))
    }

    pub fn hold(&self, object: &Arc<Local>) {
        let new = || Node { object: Arc::clone(object), holds: 0 };
        self.write().entry(object.id).or_insert_with(new).holds += 1;
    }

    /// Returns the object if that was the last hold. Its destructor is the user's code, so the
    /// caller picks the moment to drop it.
    pub fn release(&self, id: u64) -> Option<Arc<Local>> {
        let mut nodes = self.write();
        let Entry::Occupied(mut node) = nodes.entry(id) else { return None };
        node.get_mut().holds -= 1;
        (node.get().holds == 0).then(|| node.remove().object)
    }

    pub fn clear(&self) {
        let nodes = std::mem::take(&mut *self.write());
        nodes.into_values().for_each(|node| contain_panic(|| drop(node)));
    }

    fn write(&self) -> RwLockWriteGuard<'_, BTreeMap<u64, Node>> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }
}
