//! Clients with planted races, on softbinder's library. See `softbinder_interop::races`.

mod backend;
mod modem;
mod store;
mod vpn;

use std::collections::HashSet;
use std::process::Child;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};

use softbinder::{BinderFeatures, DeathRecipient, Interface, ProcessState, Result, Strong};
use softbinder_interop::by_softbinder::races::IStore::IStore;
use softbinder_interop::by_softbinder::races::IWatcher::{BnWatcher, IWatcher};
use softbinder_interop::races::{self, STORE, Twin, pause};

fn main() {
    races::main(
        || [store::add, vpn::add, modem::add, backend::add].iter().for_each(|add| add()),
        &[
            ("early-callback", early_callback),
            ("late-death", late_death),
            ("late-release", late_release),
            ("deadlock", deadlock),
            ("vpn-switch", vpn::switch),
            ("one-thread", modem::one_thread),
            ("early-death", backend::early_death),
            ("early-goodbye", backend::early_goodbye),
        ],
    );
}

/// The callback names a subscription that the client has yet to note.
fn early_callback(twin: Twin, _: &mut Child) {
    let (store, (watcher, ledger, answered)) = (connect(), Watcher::start());
    let guard = (twin == Twin::Fixed).then(|| ledger.lock().unwrap());
    let id = store.subscribe(&watcher).unwrap();
    guard.unwrap_or_else(|| ledger.lock().unwrap()).insert(id);
    assert!(answered.recv().unwrap(), "a callback came for an unknown subscription");
}

/// The client takes it that a death is known as soon as it has happened.
fn late_death(twin: Twin, server: &mut Child) {
    let (store, (died, deaths)) = (connect(), mpsc::channel());
    let recipient = DeathRecipient::new(move || _ = died.send(()));
    store.as_binder().link_to_death(&recipient).unwrap();
    server.kill().unwrap();
    server.wait().unwrap();
    match twin {
        Twin::Racy => {
            pause();
            assert!(deaths.try_recv().is_ok(), "the dead server is still taken for alive");
        }
        Twin::Fixed => deaths.recv().unwrap(),
    }
}

/// The client takes it that dropping a session has ended it.
fn late_release(twin: Twin, _: &mut Child) {
    let store = connect();
    let session = store.openSession().unwrap().unwrap();
    if twin == Twin::Fixed {
        session.close().unwrap();
    }
    drop(session);
    pause();
    assert!(store.openSession().unwrap().is_some(), "the last session is still open");
}

/// Each side calls the other with its own lock held.
fn deadlock(twin: Twin, _: &mut Child) {
    let (store, (watcher, ledger, answered)) = (connect(), Watcher::start());
    store.audit(&watcher).unwrap();
    pause();
    let guard = (twin == Twin::Racy).then(|| ledger.lock().unwrap());
    store.count().unwrap();
    drop(guard);
    answered.recv().unwrap();
}

fn connect() -> Strong<dyn IStore> {
    ProcessState::start_thread_pool().unwrap();
    softbinder::wait_for_interface(STORE).unwrap()
}

/// The ids of the client's subscriptions.
type Ledger = Arc<Mutex<HashSet<i32>>>;

struct Watcher {
    ledger: Ledger,
    /// For each callback, whether it made sense.
    answers: Sender<bool>,
}

impl Watcher {
    fn start() -> (Strong<dyn IWatcher>, Ledger, Receiver<bool>) {
        let (ledger, (answers, answered)) = (Ledger::default(), mpsc::channel());
        let watcher = Self { ledger: Arc::clone(&ledger), answers };
        (BnWatcher::new_binder(watcher, BinderFeatures::default()), ledger, answered)
    }
}

impl Interface for Watcher {}

impl IWatcher for Watcher {
    fn onSubscribed(&self, id: i32) -> Result<()> {
        self.answers.send(self.ledger.lock().unwrap().contains(&id)).unwrap();
        Ok(())
    }

    fn getStock(&self) -> Result<i32> {
        let stock = self.ledger.lock().unwrap().len();
        self.answers.send(true).unwrap();
        Ok(stock as i32)
    }
}
