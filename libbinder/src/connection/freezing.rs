//! Who listens for the freezing of a remote object's process.

use std::sync::{Arc, Weak};

/// Is told whether the process is frozen: its state at first, and then each change.
pub type FreezeCallback = dyn Fn(bool) + Send + Sync;

/// One request to the driver, which lasts as long as its handle.
pub(super) struct FreezeWatch {
    cookie: u64,
    /// Unknown until the driver's first notice.
    is_frozen: Option<bool>,
    callbacks: Vec<Weak<FreezeCallback>>,
}

impl FreezeWatch {
    pub fn new(cookie: u64) -> Self {
        Self { cookie, is_frozen: None, callbacks: Vec::new() }
    }

    pub fn cookie(&self) -> u64 {
        self.cookie
    }

    /// Adds a callback that has been told `told`. If that is out of date, gives what to tell it first.
    pub fn add(&mut self, callback: &Arc<FreezeCallback>, told: Option<bool>) -> Option<bool> {
        if self.is_frozen != told {
            return self.is_frozen;
        }
        // Only when about to grow, so that many callbacks take linear time.
        if self.callbacks.len() == self.callbacks.capacity() {
            self.callbacks.retain(|callback| callback.strong_count() > 0);
        }
        self.callbacks.push(Arc::downgrade(callback));
        None
    }

    /// Takes a notice, and gives the callbacks for which it is news.
    pub fn note(&mut self, is_frozen: bool) -> Vec<Weak<FreezeCallback>> {
        let is_news = self.is_frozen.replace(is_frozen) != Some(is_frozen);
        if is_news { self.callbacks.clone() } else { Vec::new() }
    }
}
