//! A thread that brings events and deadlines to a state behind a lock.
//!
//! Death recipients only post an event here, because they can run on a thread that holds the lock.

use std::io;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use crate::lock;

/// A state that a [`Worker`] looks after.
pub trait Chores: Send + Sized + 'static {
    type Event: Send + 'static;

    fn handle(&mut self, event: Self::Event, now: Instant);

    /// Does what is due, and returns when to come back. With `None`, the thread sleeps.
    fn tick(&mut self, now: Instant) -> Option<Instant>;
}

enum Message<E> {
    Event(E),
    Tick,
    Stop,
}

/// Posts to a [`Worker`]. Once that has stopped, posting does nothing.
pub struct Inbox<E>(Sender<Message<E>>);

impl<E> Inbox<E> {
    pub fn post(&self, event: E) {
        _ = self.0.send(Message::Event(event));
    }

    /// Says that the next deadline may have moved.
    pub fn reschedule(&self) {
        _ = self.0.send(Message::Tick);
    }
}

impl<E> Clone for Inbox<E> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

/// Stops its thread when dropped.
pub struct Worker(Option<Box<dyn FnOnce() + Send + Sync>>);

impl Worker {
    pub fn start<C: Chores>(
        name: &str,
        new_state: impl FnOnce(Inbox<C::Event>) -> C,
    ) -> io::Result<(Arc<Mutex<C>>, Self)> {
        let (sender, messages) = mpsc::channel();
        let state = Arc::new(Mutex::new(new_state(Inbox(sender.clone()))));
        let shared = Arc::clone(&state);
        let thread: JoinHandle<()> =
            thread::Builder::new().name(name.into()).spawn(move || work(&shared, &messages))?;
        let stop = move || {
            _ = sender.send(Message::Stop);
            _ = thread.join();
        };
        Ok((state, Self(Some(Box::new(stop)))))
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        if let Some(stop) = self.0.take() {
            stop();
        }
    }
}

fn work<C: Chores>(state: &Mutex<C>, messages: &Receiver<Message<C::Event>>) {
    let mut due: Option<Instant> = None;
    loop {
        let message = match due {
            Some(due) => messages.recv_timeout(due.saturating_duration_since(Instant::now())).ok(),
            None => messages.recv().ok(),
        };
        let mut state = lock(state);
        match message {
            Some(Message::Stop) => return,
            Some(Message::Event(event)) => state.handle(event, Instant::now()),
            Some(Message::Tick) | None => {}
        }
        due = state.tick(Instant::now());
    }
}
