//! All 16 methods of `android.os.IServiceManager`, through rsbinder's own proxy for it.
//!
//! The servicemanager has to have been given `instances.toml`.

use std::sync::mpsc::{self, Receiver, Sender};

use rsbinder::hub::android_16::android::os::Service::Service;
use rsbinder::hub::android_16::{BnClientCallback, BnServiceCallback, IServiceManager};
use rsbinder::hub::android_16::{DUMP_FLAG_PRIORITY_ALL, DUMP_FLAG_PRIORITY_DEFAULT};
use rsbinder::hub::android_16::{DUMP_FLAG_PRIORITY_HIGH, FLAG_IS_LAZY_SERVICE};
use rsbinder::hub::android_16::{IClientCallback, IServiceCallback};
use rsbinder::{ExceptionCode, ProcessState};

use crate::library::aidl::IPeer::{IPeer, NAME};
use crate::library::{Binder, Interface, Result, Strong};
use crate::shared::{Check, Listener, PATIENCE};

pub const CHECKS: &[Check] = &[
    ("hub-lookups", lookups),
    ("hub-notifications", notifications),
    ("hub-declarations", declarations),
    ("hub-lazy-services", lazy_services),
];

const OWN: &str = "interop.own";

fn manager() -> Strong<dyn IServiceManager> {
    ProcessState::as_self().context_object().unwrap().into_interface().unwrap()
}

fn register_own(flags: i32) -> Binder {
    let service = Listener::default().new_object().as_binder();
    manager().addService(OWN, &service, false, flags).unwrap();
    service
}

/// The binder, and whether its service is lazy.
fn unwrap(service: Result<Service>) -> (Option<Binder>, bool) {
    let Service::ServiceWithMetadata(found) = service.unwrap() else { panic!("an accessor") };
    (found.service, found.isLazyService)
}

#[track_caller]
fn assert_throws(outcome: Result<()>, exception: ExceptionCode) {
    assert_eq!(outcome.unwrap_err().exception_code(), exception);
}

#[allow(deprecated, reason = "older clients still call getService")]
fn lookups(peer: &Strong<dyn IPeer>) {
    let (manager, own) = (manager(), register_own(DUMP_FLAG_PRIORITY_HIGH));
    for (name, binder) in [(NAME, Some(peer.as_binder())), (OWN, Some(own.clone())), ("no", None)] {
        assert_eq!(manager.getService(name).unwrap(), binder);
        assert_eq!(manager.checkService(name).unwrap(), binder);
        assert_eq!(unwrap(manager.getService2(name)), (binder.clone(), false));
        assert_eq!(unwrap(manager.checkService2(name)), (binder, false));
    }
    assert_eq!(manager.listServices(DUMP_FLAG_PRIORITY_ALL).unwrap(), [OWN, NAME, "manager"]);
    assert_eq!(manager.listServices(DUMP_FLAG_PRIORITY_HIGH).unwrap(), [OWN]);

    let services = manager.getServiceDebugInfo().unwrap();
    let info = services.iter().find(|info| info.name == OWN).unwrap();
    assert_eq!((services.len(), info.debugPid), (3, std::process::id() as i32));

    for name in ["", "with space", &"x".repeat(128)] {
        let outcome = manager.addService(name, &own, false, DUMP_FLAG_PRIORITY_DEFAULT);
        assert_throws(outcome, ExceptionCode::IllegalArgument);
    }
}

/// A callback that passes on what it is told.
struct Relay<T>(Sender<(T, Binder)>);

fn relay<T>() -> (Relay<T>, Receiver<(T, Binder)>) {
    let (sender, receiver) = mpsc::channel();
    (Relay(sender), receiver)
}

impl<T: Send> Interface for Relay<T> {}

impl IServiceCallback for Relay<String> {
    fn onRegistration(&self, name: &str, binder: &Binder) -> Result<()> {
        _ = self.0.send((name.into(), binder.clone()));
        Ok(())
    }
}

impl IClientCallback for Relay<bool> {
    fn onClients(&self, binder: &Binder, has_clients: bool) -> Result<()> {
        _ = self.0.send((has_clients, binder.clone()));
        Ok(())
    }
}

fn notifications(peer: &Strong<dyn IPeer>) {
    let (manager, (relay, heard)) = (manager(), relay());
    let callback = BnServiceCallback::new_binder(relay);
    manager.registerForNotifications(OWN, &callback).unwrap();
    let own = register_own(DUMP_FLAG_PRIORITY_DEFAULT);
    assert_eq!(heard.recv_timeout(PATIENCE).unwrap(), (OWN.into(), own));

    manager.unregisterForNotifications(OWN, &callback).unwrap();
    assert_throws(manager.unregisterForNotifications(OWN, &callback), ExceptionCode::IllegalState);
    register_own(DUMP_FLAG_PRIORITY_DEFAULT);

    // A name that is there already is announced at once. Notices keep their order, so one about
    // the second registration above would come first.
    manager.registerForNotifications(NAME, &callback).unwrap();
    assert_eq!(heard.recv_timeout(PATIENCE).unwrap(), (NAME.into(), peer.as_binder()));
}

fn declarations(_: &Strong<dyn IPeer>) {
    let manager = manager();
    let (near, far) = ("interop.ILight/near", "interop.ILight/far");
    assert!(manager.isDeclared(near).unwrap());
    assert!(!manager.isDeclared("interop.ILight/absent").unwrap());
    let mut instances = manager.getDeclaredInstances("interop.ILight").unwrap();
    instances.sort();
    assert_eq!(instances, ["far", "near"]);

    assert_eq!(manager.updatableViaApex(near).unwrap().as_deref(), Some("interop.lights"));
    assert_eq!(manager.updatableViaApex(far).unwrap(), None);
    assert_eq!(manager.getUpdatableNames("interop.lights").unwrap(), [near]);

    let address = manager.getConnectionInfo(far).unwrap().unwrap();
    assert_eq!((address.ipAddress.as_str(), address.port), ("192.0.2.1", 5000));
    assert!(manager.getConnectionInfo(near).unwrap().is_none());
}

fn lazy_services(peer: &Strong<dyn IPeer>) {
    let flags = DUMP_FLAG_PRIORITY_DEFAULT | FLAG_IS_LAZY_SERVICE;
    let (manager, (relay, heard)) = (manager(), relay());
    let callback = BnClientCallback::new_binder(relay);
    let unused = register_own(flags);
    manager.registerClientCallback(OWN, &unused, &callback).unwrap();
    manager.tryUnregisterService(OWN, &unused).unwrap();
    assert_eq!(manager.checkService(OWN).unwrap(), None);

    let used = register_own(flags);
    manager.registerClientCallback(OWN, &used, &callback).unwrap();
    assert_eq!(unwrap(manager.getService2(OWN)), (Some(used.clone()), true));
    assert_eq!(heard.recv_timeout(PATIENCE).unwrap(), (true, used.clone()));
    assert_throws(manager.tryUnregisterService(OWN, &used), ExceptionCode::IllegalState);

    let foreign = manager.tryUnregisterService(NAME, &peer.as_binder());
    assert_throws(foreign, ExceptionCode::UnsupportedOperation);
}
