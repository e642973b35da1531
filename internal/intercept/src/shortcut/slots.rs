//! A request's way from its slot to the driver and back.

use std::time::Instant;

use rustc_hash::FxHashMap;
use rustix::io::Errno;
use softbinder_driver::relay::{CallId, Caller, Memory, Response, WithFiles};

use super::affinity::CpuSeparation;
use super::table::{RequestHeader, Slot};
use super::{Backend, Policy, SharedIoctl};
use crate::backoff::Backoff;
use crate::seccomp::{Listener, Notification, Outcome};
use crate::tracee::Tracee;

/// A slot that stays empty for this many passes of a busy supervisor is shut.
const IDLE_PASSES: u32 = 256;

#[derive(Clone, Copy)]
pub(super) struct SlotUser {
    pub(super) process: Tracee,
    pub(super) thread: Tracee,
    /// What `gettid` gives the thread.
    pub(super) own_tid: u32,
}

struct ServedSlot {
    slot: Slot,
    user: SlotUser,
    is_watched: bool,
    in_flight: Option<InFlight>,
}

/// A request that is with the driver.
struct InFlight {
    caller: Caller,
    /// The `AWAIT_SLOT` in which the thread sleeps.
    sleeper: Option<CallId>,
    /// A response that needs such a call, to open or close descriptors through.
    held: Option<WithFiles<Response>>,
    /// When to interrupt it, lest a thread that was stopped or killed take work.
    next_look: Backoff,
}

pub(super) struct Slots {
    policy: Policy,
    /// Whether the supervisor is going to spin for what comes next.
    will_spin: bool,
    /// By their ids, which also name their ioctls to the driver.
    served: FxHashMap<CallId, ServedSlot>,
    /// The slots of threads that were answered lately, each with the passes since.
    watched: Vec<(CallId, u32)>,
    separation: CpuSeparation,
    requests_taken: u64,
}

impl Slots {
    pub(super) fn new(policy: Policy) -> Self {
        Self {
            policy,
            will_spin: false,
            served: FxHashMap::default(),
            watched: Vec::new(),
            separation: CpuSeparation::new(),
            requests_taken: 0,
        }
    }

    pub(super) fn insert(&mut self, id: CallId, slot: Slot, user: SlotUser) {
        self.served.insert(id, ServedSlot { slot, user, is_watched: false, in_flight: None });
    }

    pub(super) fn contains(&self, id: CallId) -> bool {
        self.served.contains_key(&id)
    }

    pub(super) fn user_of(&self, id: CallId) -> Option<SlotUser> {
        self.served.get(&id).map(|served| served.user)
    }

    /// Drops a slot that goes to another thread.
    pub(super) fn forget(&mut self, id: CallId) {
        self.served.remove(&id);
    }

    /// Leaves no stub waiting, in case the program is still there and has only hidden from `/proc`.
    pub(super) fn remove(&mut self, listener: &Listener, id: CallId) {
        self.finish(listener, id, libc::EIO, &Memory::default());
        if let Some(ServedSlot { slot, .. }) = self.served.remove(&id)
            && !slot.shut()
        {
            slot.decline();
        }
    }

    pub(super) fn set_spinning(&mut self, will_spin: bool) {
        self.will_spin = will_spin;
    }

    /// A stub that submits to a supervisor which is about to sleep only loses time.
    pub(super) fn is_inviting(&self) -> bool {
        match self.policy {
            Policy::Off => false,
            Policy::Auto => self.will_spin,
            Policy::Always => true,
        }
    }

    /// Opens the slot of a thread that is about to be answered.
    pub(super) fn invite(&mut self, id: CallId) {
        let is_inviting = self.is_inviting();
        let Some(served) = self.served.get_mut(&id).filter(|_| is_inviting) else { return };
        served.slot.open();
        if !std::mem::replace(&mut served.is_watched, true) {
            self.watched.push((id, 0));
        }
    }

    pub(super) fn is_watching(&self) -> bool {
        !self.watched.is_empty()
    }

    pub(super) fn has_request(&self) -> bool {
        self.watched.iter().any(|&(id, _)| self.has_request_in(id))
    }

    pub(super) fn take_requests(&mut self, backend: &mut impl Backend) -> bool {
        let mut took = false;
        for position in (0..self.watched.len()).rev() {
            let (id, idle_passes) = self.watched[position];
            if self.has_request_in(id) {
                (self.watched[position].1, took) = (0, true);
                self.take_request(backend, id);
            } else if idle_passes < IDLE_PASSES {
                self.watched[position].1 += 1;
            } else {
                self.unwatch(position);
            }
        }
        took
    }

    /// Returns `false` if a request has just slipped in.
    pub(super) fn unwatch_all(&mut self) -> bool {
        (0..self.watched.len()).rev().for_each(|position| self.unwatch(position));
        !self.is_watching()
    }

    pub(super) fn await_slot(&mut self, backend: &mut impl Backend, call: &Notification) {
        let id = CallId(call.args[2]);
        if self.user_of(id).is_none_or(|user| user.thread != call.thread) {
            return backend.listener().answer(call.id, Outcome::Proceed);
        }
        if self.has_request_in(id) {
            self.take_request(backend, id);
        }
        let Some(in_flight) = self.served.get_mut(&id).and_then(|own| own.in_flight.as_mut())
        else {
            return backend.listener().answer(call.id, Outcome::Return(0));
        };
        in_flight.sleeper = Some(call.id);
        match in_flight.held.take() {
            Some(response) => _ = self.accept(backend, response),
            None => backend.interrupt(in_flight.caller),
        }
    }

    pub(super) fn accept(
        &mut self,
        backend: &mut impl Backend,
        response: WithFiles<Response>,
    ) -> Option<()> {
        let id = response.message.call()?;
        let ServedSlot { slot, in_flight, .. } = self.served.get_mut(&id)?;
        let InFlight { caller, sleeper, ref mut held, .. } = *in_flight.as_mut()?;
        match (&response.message, sleeper) {
            (Response::Install { .. }, Some(call)) => {
                backend.install_files(call, caller, &response.files);
            }
            (Response::Returned { errno, written, to_close, .. }, _) if to_close.is_empty() => {
                self.finish(backend.listener(), id, *errno, written);
            }
            (Response::Returned { errno, written, to_close, .. }, Some(call)) => {
                backend.close_files(call, caller, to_close);
                self.finish(backend.listener(), id, *errno, written);
            }
            (Response::Install { .. } | Response::Returned { .. }, None) => {
                *held = Some(response);
                slot.ask_for_syscall();
            }
            (Response::Failed { errno, .. }, _) => {
                self.finish(backend.listener(), id, *errno, &Memory::default());
            }
            _ => self.finish(backend.listener(), id, libc::EPROTO, &Memory::default()),
        }
        Some(())
    }

    /// Interrupts the requests whose stubs should have stopped spinning long ago.
    pub(super) fn interrupt_overdue(&mut self, backend: &mut impl Backend, now: Instant) {
        for in_flight in self.served.values_mut().filter_map(|served| served.in_flight.as_mut()) {
            if in_flight.next_look.take_turn(now) {
                backend.interrupt(in_flight.caller);
            }
            backend.look_by(in_flight.next_look.due);
        }
    }

    pub(super) fn fail_all(&mut self, listener: &Listener, errno: Errno) {
        for id in self.served.keys().copied().collect::<Vec<_>>() {
            self.finish(listener, id, errno.raw_os_error(), &Memory::default());
        }
        self.unwatch_all();
    }

    fn has_request_in(&self, id: CallId) -> bool {
        let served = self.served.get(&id);
        served.is_some_and(|served| served.in_flight.is_none() && served.slot.has_request())
    }

    /// Takes a slot off the watch, unless a request has just slipped in.
    fn unwatch(&mut self, position: usize) {
        if let Some(served) = self.served.get_mut(&self.watched[position].0) {
            if self.policy != Policy::Always && served.in_flight.is_none() && !served.slot.shut() {
                return;
            }
            served.is_watched = false;
        }
        self.watched.swap_remove(position);
    }

    fn take_request(&mut self, backend: &mut impl Backend, id: CallId) {
        let Some(served) = self.served.get_mut(&id) else { return };
        let SlotUser { process, thread, .. } = served.user;
        let caller = served.slot.take_request().and_then(|(header, memory)| {
            let RequestHeader { file_system, inode, arg, cpu, .. } = header;
            self.separation.note_request(cpu);
            backend.submit(id, SharedIoctl { process, thread, file_system, inode, arg, memory })
        });
        let Some(caller) = caller else { return served.slot.decline() };
        let next_look = Backoff::new();
        served.in_flight = Some(InFlight { caller, sleeper: None, held: None, next_look });
        self.requests_taken += 1;
        backend.look_by(next_look.due);
    }

    fn finish(&mut self, listener: &Listener, id: CallId, errno: i32, written: &Memory) {
        let served = self.served.get_mut(&id);
        let Some(in_flight) = served.and_then(|served| served.in_flight.take()) else { return };
        // First, as the thread may submit again the moment that it has its answer.
        self.invite(id);
        self.served[&id].slot.answer(errno, written);
        if let Some(call) = in_flight.sleeper {
            listener.answer(call, Outcome::Return(0));
        }
    }
}

impl Drop for Slots {
    fn drop(&mut self) {
        tracing::debug!("{} ioctls took a shortcut", self.requests_taken);
    }
}
