//! News that arrives before the command that caused it has returned.

use std::process::{self, Child};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Sender};

use softbinder::{BinderFeatures, DeathRecipient, Interface, ProcessState, Result, Strong};
use softbinder_interop::by_softbinder::races::IBackend::{BnBackend, IBackend};
use softbinder_interop::by_softbinder::races::ISession::{BnSession, ISession};
use softbinder_interop::by_softbinder::races::ITenant::{BnTenant, ITenant};
use softbinder_interop::races::{Twin, pause};

const NAME: &str = "backend";

pub fn add() {
    let backend = BnBackend::new_binder(Backend, BinderFeatures::default());
    softbinder::add_service(NAME, backend.as_binder()).unwrap();
}

/// The client notes what it watches once `link_to_death` has returned, and ignores other deaths.
pub fn early_death(twin: Twin, _: &mut Child) {
    let (backend, (tell, told)) = (connect(), mpsc::channel());
    let listener = Listener::new(twin, tell);
    let is_expected = Arc::clone(&listener.is_expected);
    let recipient = DeathRecipient::new(move || listener.hear());
    backend.quit().unwrap();
    if backend.as_binder().link_to_death(&recipient).is_ok() {
        is_expected.store(true, Ordering::SeqCst);
        assert!(told.recv().unwrap(), "the death was ignored");
    }
}

/// The client notes that it has given its lease up once it has, and takes any other end for a loss.
pub fn early_goodbye(twin: Twin, _: &mut Child) {
    let (backend, (tell, told)) = (connect(), mpsc::channel());
    let listener = Listener::new(twin, tell);
    let is_expected = Arc::clone(&listener.is_expected);
    let tenant = BnTenant::new_binder(listener, BinderFeatures::default());
    drop(backend.lease(&tenant).unwrap());
    is_expected.store(true, Ordering::SeqCst);
    assert!(told.recv().unwrap(), "the lease was lost");
}

fn connect() -> Strong<dyn IBackend> {
    ProcessState::start_thread_pool().unwrap();
    softbinder::wait_for_interface(NAME).unwrap()
}

/// Tells whether the news was expected when it came. The corrected twins expect it from the start.
struct Listener {
    is_expected: Arc<AtomicBool>,
    tell: Sender<bool>,
}

impl Listener {
    fn new(twin: Twin, tell: Sender<bool>) -> Self {
        Self { is_expected: Arc::new(AtomicBool::new(twin == Twin::Fixed)), tell }
    }

    fn hear(&self) {
        _ = self.tell.send(self.is_expected.load(Ordering::SeqCst));
    }
}

impl Interface for Listener {}

impl ITenant for Listener {
    fn onLeaseEnded(&self) -> Result<()> {
        self.hear();
        Ok(())
    }
}

struct Backend;

impl Interface for Backend {}

impl IBackend for Backend {
    fn quit(&self) -> Result<()> {
        pause();
        process::exit(0)
    }

    fn lease(&self, tenant: &Strong<dyn ITenant>) -> Result<Strong<dyn ISession>> {
        Ok(BnSession::new_binder(Lease(tenant.clone()), BinderFeatures::default()))
    }
}

struct Lease(Strong<dyn ITenant>);

impl Interface for Lease {}

impl ISession for Lease {
    fn close(&self) -> Result<()> {
        self.0.onLeaseEnded()
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        pause();
        _ = self.close();
    }
}
