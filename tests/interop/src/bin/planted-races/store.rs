//! The server of the racy clients.

use std::sync::{Arc, Mutex, Weak};
use std::thread;

use softbinder::{BinderFeatures, Interface, ProcessState, Result, Strong};
use softbinder_interop::by_softbinder::races::ISession::{BnSession, ISession};
use softbinder_interop::by_softbinder::races::IStore::{BnStore, IStore};
use softbinder_interop::by_softbinder::races::IWatcher::IWatcher;
use softbinder_interop::races::{STORE, pause};

pub fn add() {
    ProcessState::start_thread_pool().unwrap();
    let store = BnStore::new_binder(Store::default(), BinderFeatures::default());
    softbinder::add_service(STORE, store.as_binder()).unwrap();
}

#[derive(Default)]
struct Store {
    items: Mutex<i32>,
    /// Alive while a session is open.
    lease: Mutex<Weak<()>>,
}

impl Interface for Store {}

impl IStore for Store {
    fn donate(&self) -> Result<()> {
        self.deposit()
    }

    fn deposit(&self) -> Result<()> {
        *self.items.lock().unwrap() += 1;
        Ok(())
    }

    fn count(&self) -> Result<i32> {
        Ok(*self.items.lock().unwrap())
    }

    fn subscribe(&self, watcher: &Strong<dyn IWatcher>) -> Result<i32> {
        const ID: i32 = 7;
        let watcher = watcher.clone();
        thread::spawn(move || {
            pause();
            watcher.onSubscribed(ID)
        });
        Ok(ID)
    }

    fn audit(&self, watcher: &Strong<dyn IWatcher>) -> Result<()> {
        let mut items = self.items.lock().unwrap();
        *items += watcher.getStock()?;
        Ok(())
    }

    fn openSession(&self) -> Result<Option<Strong<dyn ISession>>> {
        let mut current = self.lease.lock().unwrap();
        if current.strong_count() > 0 {
            return Ok(None);
        }
        let lease = Arc::new(());
        *current = Arc::downgrade(&lease);
        Ok(Some(BnSession::new_binder(Session(Mutex::new(Some(lease))), BinderFeatures::default())))
    }
}

struct Session(Mutex<Option<Arc<()>>>);

impl Interface for Session {}

impl ISession for Session {
    fn close(&self) -> Result<()> {
        *self.0.lock().unwrap() = None;
        Ok(())
    }
}
