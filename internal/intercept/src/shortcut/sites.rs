//! Which sites get a stub, and which threads a slot.

use std::time::Duration;

use rustc_hash::FxHashMap;
use softbinder_driver::proc_files::words;
use softbinder_driver::relay::CallId;

use super::installer::{HeldCall, Installer};
use super::slots::{SlotUser, Slots};
use super::table::{self, SLOTS, Table};
use super::{FinishedIoctl, Policy};
use crate::seccomp::Listener;
use crate::tracee::{Tracee, maps};

/// A thread earns a slot with this many ioctls from one site. Most tests never get there, and so
/// stay unpatched.
const BUSY: u32 = 1000;
/// The most sites of one thread or process that are considered.
const SITES: usize = 8;

/// How one thread's ioctls from each site reach the supervisor.
#[derive(Default)]
pub(crate) struct CallSites(Vec<(u64, Route)>);

#[derive(Clone, Copy)]
enum Route {
    /// By notification, so many times.
    Counted(u32),
    Slot(CallId),
}

impl CallSites {
    fn at(&mut self, site: u64) -> Option<&mut Route> {
        if self.0.len() < SITES && self.0.iter().all(|&(known, _)| known != site) {
            self.0.push((site, Route::Counted(0)));
        }
        self.0.iter_mut().find(|(known, _)| *known == site).map(|(_, route)| route)
    }
}

/// A site of one process that has a stub, or is getting one.
struct PatchedSite {
    address: u64,
    table: Table,
    /// The ids of the table's slots.
    slots: Vec<CallId>,
}

pub(super) struct PatchedSites {
    /// How many ioctls earn a slot.
    threshold: u32,
    /// How often a stub yields before it sleeps.
    yields: u32,
    by_process: FxHashMap<Tracee, Vec<PatchedSite>>,
    installer: Installer,
}

impl PatchedSites {
    pub(super) fn new(policy: Policy, spin: Duration) -> Self {
        Self {
            threshold: if policy == Policy::Always { 1 } else { BUSY },
            // A yield takes about a microsecond.
            yields: spin.as_micros().min(i32::MAX as u128) as u32,
            by_process: FxHashMap::default(),
            installer: Installer::default(),
        }
    }

    /// Answers `ioctl`, after giving its site a stub and its thread a slot if they have earned one.
    pub(super) fn answer(
        &mut self,
        listener: &Listener,
        slots: &mut Slots,
        own: &mut CallSites,
        ioctl: FinishedIoctl,
    ) {
        let (route, mut is_held) = (own.at(ioctl.site), false);
        if let Some(&mut Route::Slot(id)) = route
            && slots.contains(id)
        {
            slots.invite(id);
        } else if let Some(route) = route
            && self.count(route)
            && ioctl.thread.process() == Some(ioctl.owner)
        {
            is_held = self.install(listener, ioctl).is_some();
            if let Some(id) = self.assign_slot(slots, ioctl) {
                *route = Route::Slot(id);
                slots.invite(id);
            }
        }
        if !is_held {
            listener.answer(ioctl.call, ioctl.outcome);
        }
    }

    /// Drops the tables that `process`, or any process that has ended, no longer has mapped.
    /// Returns their slots.
    pub(super) fn drop_lost(&mut self, process: Tracee) -> Vec<CallId> {
        let mut slots = Vec::new();
        self.by_process.retain(|&any, sites| {
            let is_lost = |PatchedSite { table, .. }: &mut PatchedSite| {
                !self.installer.is_busy_with(table)
                    && maps::address_of(any.live_thread(), table::NAME, table.inode).is_none()
            };
            if any == process || !any.exists() {
                for lost in sites.extract_if(.., is_lost) {
                    lost.table.retire();
                    slots.extend(lost.slots);
                }
            }
            !sites.is_empty()
        });
        slots
    }

    pub(super) fn retire(&self, process: Tracee) {
        self.by_process.get(&process).into_iter().flatten().for_each(|site| site.table.retire());
    }

    /// Counts an ioctl that has no slot. Returns whether one is now earned.
    fn count(&self, route: &mut Route) -> bool {
        let count = match *route {
            Route::Slot(_) => 1,
            Route::Counted(count) => count.saturating_add(1),
        };
        let is_earned = count >= self.threshold && !self.installer.is_busy();
        // A thread that gets no slot has to earn the next try.
        *route = Route::Counted(if is_earned { 0 } else { count });
        is_earned
    }

    /// Starts to install a stub if the site has none. Then the installer answers the call.
    fn install(&mut self, listener: &Listener, ioctl: FinishedIoctl) -> Option<()> {
        let known = self.by_process.get(&ioctl.owner).map_or(&[][..], Vec::as_slice);
        if known.len() == SITES || known.iter().any(|site| site.address == ioctl.site) {
            return None;
        }
        let (listener, (table, file)) = (listener.try_clone().ok()?, Table::create().ok()?);
        self.installer.start(HeldCall { listener, ioctl }, &table, file);
        let site = PatchedSite { address: ioctl.site, table, slots: Vec::new() };
        self.by_process.entry(ioctl.owner).or_default().push(site);
        Some(())
    }

    fn assign_slot(&mut self, slots: &mut Slots, ioctl: FinishedIoctl) -> Option<CallId> {
        let FinishedIoctl { call, thread, owner: process, .. } = ioctl;
        let sites = self.by_process.get_mut(&process)?;
        let site = sites.iter_mut().find(|site| site.address == ioctl.site)?;
        // The thread may be in a pid namespace of its own.
        let own_tid = words(&thread.path("status"), "NSpid")?;
        let own_tid = own_tid.split_whitespace().next_back()?.parse().ok()?;
        let find = |wanted: &dyn Fn(SlotUser) -> bool| {
            site.slots.iter().position(|&id| slots.user_of(id).is_some_and(wanted))
        };
        let index = find(&|user| user.own_tid == own_tid)
            .or_else(|| find(&|user| !user.thread.exists()))
            .or((site.slots.len() < SLOTS).then_some(site.slots.len()))?;
        // Notification ids count up, so this one is far from any that will come.
        let id = CallId(call.0 ^ 1 << 63);
        match site.slots.get_mut(index) {
            Some(former) => slots.forget(std::mem::replace(former, id)),
            None => site.slots.push(id),
        }
        let slot = site.table.assign(index, own_tid, id, self.yields);
        slots.insert(id, slot, SlotUser { process, thread, own_tid });
        Some(id)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thread_earns_each_try_for_a_slot_anew() {
        let (sites, mut own) =
            (PatchedSites::new(Policy::Auto, Duration::ZERO), CallSites::default());
        let tries = (1..=2 * BUSY).filter(|_| sites.count(own.at(0x1000).unwrap()));
        assert_eq!(tries.collect::<Vec<_>>(), [BUSY, 2 * BUSY]);
    }

    #[test]
    fn only_the_first_sites_of_a_thread_are_counted() {
        let mut own = CallSites::default();
        assert_eq!((0..100).filter(|&site| own.at(site).is_some()).count(), SITES);
    }
}
