//! Comparing the version of a service with the one that its VINTF file declares.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};
use std::thread;

use softbinder::{LAST_CALL_TRANSACTION, Result, SpIBinder, StatusCode, TransactionCode};

use crate::lock;
use crate::vintf::VintfInstance;

const GET_INTERFACE_VERSION: TransactionCode = LAST_CALL_TRANSACTION;

/// The names whose services are being asked. A service answers only once it serves, if ever, so
/// each question has a thread, and a name has one question at a time.
#[derive(Default)]
pub struct VersionChecks(Arc<Mutex<HashSet<String>>>);

impl VersionChecks {
    pub fn begin(&self, pid: i32, service: &SpIBinder, instance: &VintfInstance) {
        let Some(declared) = instance.version else { return };
        if !lock(&self.0).insert(instance.name.clone()) {
            return;
        }
        let (asked, service) = (Arc::clone(&self.0), service.clone());
        let (name, place) = (instance.name.clone(), instance.place.clone());
        let check = move || {
            let answer = version_of(&service, &name);
            lock(&asked).remove(&name);
            let found = match answer {
                Ok(version) if version == declared => return,
                Ok(version) => format!("version {version}"),
                // An interface that was never frozen counts as version 1.
                Err(error) if error == StatusCode::UnknownTransaction && declared == 1 => return,
                Err(error) if error == StatusCode::UnknownTransaction => "no version".into(),
                Err(error) if error == StatusCode::DeadObject => return,
                Err(error) => format!("a version that it does not tell ({error})"),
            };
            tracing::warn!(
                "pid {pid} added {name:?} with {found}, but {place} declares version {declared}"
            );
        };
        if let Err(error) = thread::Builder::new().name("version-check".into()).spawn(check) {
            lock(&self.0).remove(&instance.name);
            tracing::warn!("cannot check the version of {:?}: {error}", instance.name);
        }
    }
}

fn version_of(service: &SpIBinder, name: &str) -> Result<u32> {
    let interface = name.split_once('/').map_or(name, |(interface, _)| interface);
    let reply =
        service.transact(GET_INTERFACE_VERSION, 0, |data| data.write_interface_token(interface))?;
    reply.read_exception()?;
    reply.read()
}
