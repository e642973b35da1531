//! The callback object, which both clients and servers hand out.

use std::sync::{Arc, Condvar, Mutex};
use std::thread::{self, ThreadId};

use super::PATIENCE;
use crate::library::aidl::IListener::IListener;
use crate::library::{self, Interface, Result, Strong};

/// Clones share what they have heard.
#[derive(Clone, Default)]
pub struct Listener(Arc<Memory>);

#[derive(Default)]
struct Memory {
    hearing_thread: Mutex<Option<ThreadId>>,
    overheard: Mutex<Vec<i32>>,
    changed: Condvar,
}

impl Listener {
    pub fn new_object(&self) -> Strong<dyn IListener> {
        library::new_listener(self.clone())
    }

    pub fn hearing_thread(&self) -> Option<ThreadId> {
        *self.0.hearing_thread.lock().unwrap()
    }

    /// Whether an object made from it is still alive.
    pub fn has_objects(&self) -> bool {
        Arc::strong_count(&self.0) > 1
    }

    pub fn await_overheard(&self, count: i32) -> Vec<i32> {
        let Memory { overheard, changed, .. } = &*self.0;
        let too_few = |numbers: &mut Vec<i32>| numbers.len() < count as usize;
        changed.wait_timeout_while(overheard.lock().unwrap(), PATIENCE, too_few).unwrap().0.clone()
    }
}

impl Interface for Listener {}

impl IListener for Listener {
    fn hear(&self, number: i32) -> Result<i32> {
        *self.0.hearing_thread.lock().unwrap() = Some(thread::current().id());
        Ok(number + 1)
    }

    fn overhear(&self, number: i32) -> Result<()> {
        // Gives a later call the chance to overtake, if the driver would let it.
        thread::yield_now();
        self.0.overheard.lock().unwrap().push(number);
        self.0.changed.notify_all();
        Ok(())
    }
}
