//! A thread's part in a connection: making calls, and handling what the driver says meanwhile.

use std::cell::{RefCell, RefMut};
use std::rc::Rc;
use std::sync::{Arc, Weak};

use softbinder_abi::android::FLAG_EXPLAIN;
use softbinder_abi::kernel::bc::*;
use softbinder_abi::kernel::{TransactionData, TransactionFlags};
use softbinder_client::ReadMode;

use super::failure::{self, Attempt};
use super::port::{Event, Port};
use super::received::{self, Free};
use super::{Connection, Shared, serve};
use crate::object::Target;
use crate::parcel::{Object, Storage};
use crate::{Parcel, Result, SpIBinder, StatusCode, contain_panic};

thread_local! {
    /// One for each connection that this thread has used.
    static THREADS: RefCell<Vec<Rc<Thread>>> = const { RefCell::new(Vec::new()) };
}

pub(super) struct Thread {
    connection: Weak<Shared>,
    port: RefCell<Port>,
    /// Objects to let go of. Their destructors may make calls, which a thread cannot do while it
    /// waits for the driver's answer to another.
    postponed: RefCell<Vec<SpIBinder>>,
}

impl Connection {
    /// The calling thread's part in this connection.
    #[inline]
    pub(super) fn thread(&self) -> Result<Rc<Thread>> {
        self.attached_thread().map_or_else(|| self.attach_thread(), Ok)
    }

    /// Writes the commands that wait for the calling thread's next call.
    pub(crate) fn flush_commands(&self) {
        // It fails only if the driver is gone, and with it whatever was to be freed.
        let _ = self.attached_thread().map(|thread| thread.port().flush());
    }

    #[inline]
    fn attached_thread(&self) -> Option<Rc<Thread>> {
        let is_ours = |thread: &&Rc<Thread>| thread.connection.as_ptr() == Arc::as_ptr(&self.0);
        let found = THREADS.try_with(|threads| threads.borrow().iter().find(is_ours).cloned());
        found.ok()?.filter(|_| !self.0.device.is_inherited())
    }

    #[cold]
    fn attach_thread(&self) -> Result<Rc<Thread>> {
        Thread::forget_ended_connections();
        self.check_connected()?;
        let channel = self.0.device.channel().map_err(|error| match self.is_connected() {
            true => failure::to_connect(error),
            false => failure::disconnected(),
        })?;
        let thread = Rc::new(Thread {
            connection: Arc::downgrade(&self.0),
            port: RefCell::new(Port::new(channel)),
            postponed: RefCell::default(),
        });
        // From a destructor of an ending thread this fails, and the channel serves one use only.
        let _ = THREADS.try_with(|threads| threads.borrow_mut().push(Rc::clone(&thread)));
        Ok(thread)
    }
}

impl Thread {
    /// Frees what the calling thread holds for connections that are over.
    pub fn forget_ended_connections() {
        let all = THREADS.try_with(|threads| threads.borrow().clone()).unwrap_or_default();
        // Outside any borrow of the list: letting go of a connection may end it, which comes here.
        let is_over = |thread: &Rc<Self>| {
            thread.connection.upgrade().is_none_or(|shared| shared.device.is_disconnected())
        };
        for ended in all.into_iter().filter(is_over) {
            THREADS.with_borrow_mut(|threads| threads.retain(|thread| !Rc::ptr_eq(thread, &ended)));
        }
    }

    #[inline]
    pub fn port(&self) -> RefMut<'_, Port> {
        self.port.borrow_mut()
    }

    #[inline]
    pub fn new_parcel(&self) -> Parcel {
        Parcel::with_storage(Storage::Owned(self.port().send_buffer()))
    }

    /// Makes a call, and serves the calls that come back to this thread before its reply.
    pub fn call(
        &self,
        connection: &Connection,
        handle: u32,
        code: u32,
        data: &Parcel,
        flags: TransactionFlags,
    ) -> Result<Parcel> {
        let is_oneway = flags.contains(TransactionFlags::ONE_WAY);
        let flags = flags | TransactionFlags::ACCEPT_FDS | FLAG_EXPLAIN;
        let header = TransactionData { target: handle.into(), code, flags, ..Default::default() };
        let size = data.data_size() + size_of_val(data.object_offsets());

        let exported = Exported::new(connection, data)?;
        self.port().queue_transaction(BC_TRANSACTION, header, data);
        let attempt = Attempt { handle, size, is_oneway, was_accepted: false };
        let reply = self.await_outcome(connection, attempt, data);
        drop(exported);

        // A failure here is the connection's end, which the next call reports.
        let _ = self.port().flush_urgent();
        self.run_postponed();
        reply
    }

    fn await_outcome(
        &self,
        connection: &Connection,
        mut attempt: Attempt,
        data: &Parcel,
    ) -> Result<Parcel> {
        let mode = if attempt.is_oneway { ReadMode::Blocking } else { ReadMode::SkipLoneComplete };
        loop {
            match self.next_event(mode)? {
                Event::Accepted if attempt.is_oneway => return Ok(Parcel::new()),
                Event::Accepted => attempt.was_accepted = true,
                Event::Reply(reply) => return self.open_reply(connection, &reply, data),
                Event::Failed(code) => {
                    return Err(failure::of_transaction(&mut self.port(), code, attempt));
                }
                event => self.handle(connection, event),
            }
        }
    }

    fn open_reply(
        &self,
        connection: &Connection,
        reply: &TransactionData,
        call: &Parcel,
    ) -> Result<Parcel> {
        let parcel = received::parcel(connection, self, reply, Free::for_reply(reply));
        if !reply.flags.contains(TransactionFlags::STATUS_CODE) {
            return Ok(parcel);
        }
        match StatusCode::from_raw(parcel.read()?) {
            Some(code) => Err(failure::of_peer(code, &parcel, call, connection.dialect())),
            None => Ok(Parcel::new()),
        }
    }

    #[inline]
    pub fn next_event(&self, mode: ReadMode) -> Result<Event> {
        self.port().next_event(mode).map_err(failure::of_ioctl)
    }

    /// Handles an event that is not the answer to a transaction of this thread's.
    pub fn handle(&self, connection: &Connection, event: Event) {
        let shared = &connection.0;
        match event {
            Event::Call(call) => serve::answer(connection, self, &call),
            Event::Increfs(node) => self.port().queue(BC_INCREFS_DONE, &node),
            Event::Acquire(node) => {
                if let Some(object) = shared.nodes.get(node.ptr) {
                    shared.nodes.hold(&object);
                }
                self.port().queue(BC_ACQUIRE_DONE, &node);
            }
            Event::Release(node) => {
                let unheld = shared.nodes.release(node.ptr).map(Target::Local).map(SpIBinder);
                self.postponed.borrow_mut().extend(unheld);
            }
            // Like a call, this comes only to a thread that is free to make calls of its own.
            Event::Death { cookie } => {
                self.port().queue(BC_DEAD_BINDER_DONE, &cookie);
                shared.handles.announce_death(cookie);
            }
            Event::Freeze(state) => {
                shared.handles.announce_freeze(state.cookie, state.is_frozen != 0);
                // Only now, so that no other thread tells of the next change first.
                self.port().queue(BC_FREEZE_NOTIFICATION_DONE, &state.cookie);
            }
            Event::SpawnLooper => connection.spawn_requested_thread(),
            // The outcome of a reply that was sent without waiting. Its caller hears of a failure.
            Event::Accepted | Event::Failed(_) => {}
            Event::Reply(stray) => drop(received::parcel(connection, self, &stray, Free::AtOnce)),
        }
    }

    /// Drops a reply that has been sent. That may leave this thread waiting for an outer call's.
    pub fn retire(&self, reply: Parcel) {
        self.postponed.borrow_mut().extend(binders(&reply).cloned());
    }

    /// Must not be called while this thread awaits the driver's answer to a transaction.
    #[inline]
    pub fn run_postponed(&self) {
        if !self.postponed.borrow().is_empty() {
            self.postponed.take().into_iter().for_each(|object| contain_panic(|| drop(object)));
        }
    }
}

/// Holds a parcel's local objects from its sending until the driver has had its chance to acquire
/// them, which it does before it answers.
pub(super) struct Exported<'a> {
    connection: &'a Connection,
    parcel: &'a Parcel,
}

impl<'a> Exported<'a> {
    #[inline]
    pub fn new(connection: &'a Connection, parcel: &'a Parcel) -> Result<Self> {
        for proxy in binders(parcel).filter_map(SpIBinder::proxy) {
            proxy.handle_in(connection)?;
        }
        binders(parcel)
            .filter_map(SpIBinder::local)
            .for_each(|local| connection.0.nodes.hold(local));
        Ok(Self { connection, parcel })
    }
}

impl Drop for Exported<'_> {
    #[inline]
    fn drop(&mut self) {
        for binder in binders(self.parcel) {
            if let Target::Local(local) = &binder.0 {
                // Never the last reference: the parcel has one.
                self.connection.0.nodes.release(local.id);
            }
        }
    }
}

fn binders(parcel: &Parcel) -> impl Iterator<Item = &SpIBinder> {
    parcel.objects().iter().filter_map(|object| match object {
        Object::Binder(binder) => Some(binder),
        Object::Fd(_) | Object::Buffer(_) => None,
    })
}
