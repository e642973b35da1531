//! References: the handles by which a proc knows the nodes of others.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::{Index, IndexMut};

use softbinder_abi::kernel::{Errno, Reason, Refusal};

use super::limits::admit;
use super::notice::Subject;
use super::table::{NodeId, NoticeId};
use super::{Driver, Host, ProcId, TaskId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Strength {
    Weak,
    Strong,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct ByStrength<T> {
    pub weak: T,
    pub strong: T,
}

impl<T> Index<Strength> for ByStrength<T> {
    type Output = T;

    fn index(&self, strength: Strength) -> &T {
        match strength {
            Strength::Weak => &self.weak,
            Strength::Strong => &self.strong,
        }
    }
}

impl<T> IndexMut<Strength> for ByStrength<T> {
    fn index_mut(&mut self, strength: Strength) -> &mut T {
        match strength {
            Strength::Weak => &mut self.weak,
            Strength::Strong => &mut self.strong,
        }
    }
}

pub(super) struct Ref {
    pub node: NodeId,
    /// Never both zero.
    pub counts: ByStrength<u64>,
    /// Indexed by [`Subject`].
    pub notices: [Option<NoticeId>; 2],
}

impl Ref {
    pub fn notice(&mut self, subject: Subject) -> &mut Option<NoticeId> {
        &mut self.notices[subject as usize]
    }
}

/// A proc's references by handle. A new one gets the lowest free number.
#[derive(Default)]
pub(super) struct Handles {
    slots: Vec<Option<Ref>>,
    /// The empty slots, but for slot 0, which only a context manager's node may take.
    vacant: BinaryHeap<Reverse<u32>>,
    len: usize,
    /// The sum of all counts, which a leak of either handles or counts drives up.
    pub totals: ByStrength<u64>,
}

impl Handles {
    pub fn len(&self) -> usize {
        self.len
    }

    /// The reference at `handle`, if it is at least this strong.
    pub fn get(&self, handle: u32, strength: Strength) -> Option<&Ref> {
        let reference = self.slots.get(handle as usize)?.as_ref()?;
        (strength == Strength::Weak || reference.counts.strong > 0).then_some(reference)
    }

    pub fn get_mut(&mut self, handle: u32) -> Option<&mut Ref> {
        self.slots.get_mut(handle as usize)?.as_mut()
    }

    pub fn iter(&self) -> impl Iterator<Item = (u32, &Ref)> {
        (0..).zip(&self.slots).filter_map(|(handle, slot)| Some((handle, slot.as_ref()?)))
    }

    pub fn into_refs(self) -> impl Iterator<Item = Ref> {
        self.slots.into_iter().flatten()
    }

    fn insert(&mut self, node: NodeId, is_manager: bool) -> u32 {
        if self.slots.is_empty() {
            self.slots.push(None);
        }
        let handle = if is_manager && self.slots[0].is_none() {
            0
        } else if let Some(Reverse(handle)) = self.vacant.pop() {
            handle
        } else {
            self.slots.push(None);
            self.slots.len() as u32 - 1
        };
        let reference = Ref { node, counts: ByStrength::default(), notices: [None; 2] };
        self.slots[handle as usize] = Some(reference);
        self.len += 1;
        handle
    }

    fn remove(&mut self, handle: u32) -> Option<Ref> {
        let reference = self.slots.get_mut(handle as usize)?.take()?;
        if handle != 0 {
            self.vacant.push(Reverse(handle));
        }
        self.len -= 1;
        Some(reference)
    }
}

impl<H: Host> Driver<H> {
    /// Adds one to `proc`'s reference to a node, which is made if need be, and returns its handle.
    /// `sender` is the owner's thread, if it is the owner who is giving the node.
    pub(super) fn grant_ref(
        &mut self,
        proc: ProcId,
        node: NodeId,
        strength: Strength,
        sender: Option<TaskId>,
    ) -> Result<u32, Refusal> {
        let is_manager = self.manager_node(proc) == Some(node);
        let holder = &mut self.procs[proc];
        let handle = match self.nodes[node].refs.get(&proc) {
            Some(&handle) => handle,
            None => {
                admit(holder.handles.len(), self.limits.refs, Reason::TooManyRefs, holder.pid)?;
                let handle = holder.handles.insert(node, is_manager);
                self.nodes[node].refs.insert(proc, handle);
                handle
            }
        };
        holder.handles.totals[strength] += 1;
        let reference = holder.handles.get_mut(handle).expect("a node lists only live references");
        reference.counts[strength] += 1;
        if reference.counts[strength] == 1 {
            if strength == Strength::Strong {
                self.nodes[node].internal_strong_refs += 1;
            }
            if let Some(sender) = sender {
                self.ask_sender_to_hold(sender, node, strength);
            }
        }
        Ok(handle)
    }

    /// `BC_INCREFS` and `BC_ACQUIRE`. A weak handle cannot be made strong, and an unknown one is
    /// ignored. Handle 0 always means the present context manager.
    pub(super) fn increment_ref(
        &mut self,
        task: TaskId,
        handle: u32,
        strength: Strength,
    ) -> Result<(), Errno> {
        let proc = self.threads[task].proc;
        let node = match self.manager_node(proc).filter(|_| handle == 0) {
            Some(_) if self.is_context_manager(proc) => return Err(Errno::INVAL),
            Some(manager) => manager,
            None => match self.procs[proc].handles.get(handle, strength) {
                Some(reference) => reference.node,
                None => return Ok(()),
            },
        };
        let granted = self.grant_ref(proc, node, strength, None);
        granted.map(drop).map_err(|refusal| self.at_limit(task, refusal))
    }

    /// `BC_DECREFS` and `BC_RELEASE`. One too many is ignored.
    pub(super) fn decrement_ref(&mut self, proc: ProcId, handle: u32, strength: Strength) {
        let reference = self.procs[proc].handles.get_mut(handle);
        let Some(reference) = reference.filter(|reference| reference.counts[strength] > 0) else {
            return;
        };
        reference.counts[strength] -= 1;
        let (node, counts) = (reference.node, reference.counts);
        self.procs[proc].handles.totals[strength] -= 1;
        if strength == Strength::Strong && counts.strong == 0 {
            self.drop_strong_ref(node);
        }
        if counts == ByStrength::default()
            && let Some(reference) = self.procs[proc].handles.remove(handle)
        {
            self.unlink_ref(proc, reference);
        }
    }

    /// Undoes all that a reference, already out of its proc's table, still holds.
    pub(super) fn unlink_ref(&mut self, proc: ProcId, reference: Ref) {
        if reference.counts.strong > 0 {
            self.drop_strong_ref(reference.node);
        }
        self.nodes[reference.node].refs.remove(&proc);
        self.review_node(reference.node, Strength::Weak);
        for notice in reference.notices.into_iter().flatten() {
            self.free_notice(notice);
        }
    }

    fn drop_strong_ref(&mut self, node: NodeId) {
        self.nodes[node].internal_strong_refs -= 1;
        self.review_node(node, Strength::Strong);
    }
}
