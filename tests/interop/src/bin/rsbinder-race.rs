//! A planted race on unmodified rsbinder. See `softbinder_interop::races`.

use std::process::Child;
use std::sync::atomic::{AtomicI32, Ordering};

use rsbinder::{BinderResult, Interface, ProcessState, StatusCode, Strong, hub};
use softbinder_interop::by_rsbinder::races::ISession::ISession;
use softbinder_interop::by_rsbinder::races::IStore::{BnStore, IStore};
use softbinder_interop::by_rsbinder::races::IWatcher::IWatcher;
use softbinder_interop::races::{self, STORE, Twin, pause};

fn main() {
    ProcessState::init_default().unwrap();
    ProcessState::start_thread_pool();
    let add =
        || hub::add_service(STORE, BnStore::new_binder(Store::default()).as_binder()).unwrap();
    races::main(add, &[("overtake", overtake)]);
}

/// The client takes it that a oneway call is served before a later two-way call.
fn overtake(twin: Twin, _: &mut Child) {
    let store: Strong<dyn IStore> = hub::wait_for_interface(STORE).unwrap();
    match twin {
        Twin::Racy => store.donate().unwrap(),
        Twin::Fixed => store.deposit().unwrap(),
    }
    pause();
    assert_eq!(store.count().unwrap(), 1, "the item is missing");
}

/// It keeps items, and has neither watchers nor sessions.
#[derive(Default)]
struct Store(AtomicI32);

impl Interface for Store {}

impl IStore for Store {
    fn donate(&self) -> BinderResult<()> {
        self.deposit()
    }

    fn deposit(&self) -> BinderResult<()> {
        self.0.fetch_add(1, Ordering::SeqCst);
        Ok(())
    }

    fn count(&self) -> BinderResult<i32> {
        Ok(self.0.load(Ordering::SeqCst))
    }

    fn subscribe(&self, _: &Strong<dyn IWatcher>) -> BinderResult<i32> {
        Err(StatusCode::UnknownTransaction.into())
    }

    fn audit(&self, _: &Strong<dyn IWatcher>) -> BinderResult<()> {
        Err(StatusCode::UnknownTransaction.into())
    }

    fn openSession(&self) -> BinderResult<Option<Strong<dyn ISession>>> {
        Err(StatusCode::UnknownTransaction.into())
    }
}
