//! The declarations that are still to be defined.

use std::collections::HashSet;

use super::index::{EntryId, Index};

pub struct Worklist<'a> {
    index: &'a Index<'a>,
    /// The top-level declarations that were ever added.
    seen: HashSet<EntryId>,
    pending: Vec<EntryId>,
}

impl<'a> Worklist<'a> {
    pub fn of_inputs(index: &'a Index<'a>, input_count: usize) -> Self {
        let mut worklist = Self { index, seen: HashSet::new(), pending: Vec::new() };
        let inputs = index.entries().iter().take_while(|entry| entry.file < input_count);
        (0..inputs.count()).rev().for_each(|id| worklist.add(id));
        worklist
    }

    /// A type brings along the one that it is nested in, and all that are nested in that.
    pub fn add(&mut self, id: EntryId) {
        let outermost = self.index.enclosing(id).last().unwrap_or(id);
        if self.seen.insert(outermost) {
            self.pending.push(outermost);
        }
    }

    pub fn next(&mut self) -> Option<EntryId> {
        let id = self.pending.pop()?;
        self.pending.extend(self.index.entries()[id].nested.iter().rev());
        Some(id)
    }
}
