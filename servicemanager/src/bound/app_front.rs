//! The Binder object through which a test installs Android apps.

use std::path::Path;
use std::sync::Mutex;

use softbinder::__services::{
    AppDeclaration, BOUND_SERVICE_MANAGER, IAppManager, IBoundServiceManager, IProcessStarter,
    RunningProcess,
};
use softbinder::bound::{Error, ErrorKind};
use softbinder::{Connection, Interface, Result, Strong, ThreadState};

use super::manager::{Shared, require_owner};
use super::starter::Token;
use crate::lease::Caller;
use crate::lock;
use crate::manifest::Manifest;

pub struct AppFront {
    pub manager: Shared,
    /// What publishes the manager of bound services, until that has happened.
    pub unpublished: Mutex<Option<(Connection, Strong<dyn IBoundServiceManager>)>>,
}

impl AppFront {
    /// A daemon that has no bound service does not list a manager for them.
    pub fn publish(&self) -> Result<()> {
        let mut unpublished = lock(&self.unpublished);
        if let Some((connection, manager)) = &*unpublished {
            // The name must be the servicemanager's own, and not the caller's.
            let _own_identity = ThreadState::clear_calling_identity();
            connection.add_service(BOUND_SERVICE_MANAGER, manager.clone())?;
        }
        *unpublished = None;
        Ok(())
    }
}

impl Interface for AppFront {}

impl IAppManager for AppFront {
    fn install(
        &self,
        starter: &Strong<dyn IProcessStarter>,
        apps: &[AppDeclaration],
        manifests: &[String],
    ) -> Result<Vec<AppDeclaration>> {
        let caller = Caller::current();
        require_owner(caller, "declare an app")?;
        let manifests = manifests.iter().map(|path| load(path)).collect::<Result<_, _>>()?;
        self.publish()?;
        self.manager.change(|manager, _| manager.install(caller, starter, apps, manifests))
    }

    fn uninstall(&self, starter: &Strong<dyn IProcessStarter>) -> Result<()> {
        self.manager.change(|manager, _| manager.uninstall(starter));
        Ok(())
    }

    fn ended(
        &self,
        starter: &Strong<dyn IProcessStarter>,
        token: &str,
        how: &str,
        on_purpose: bool,
    ) -> Result<()> {
        let token = Token::parse(token).ok_or_else(|| Error::new(ErrorKind::Other, "no token"))?;
        self.manager.change(|manager, now| manager.ended(starter, token, how, on_purpose, now));
        Ok(())
    }

    fn listApps(&self) -> Result<Vec<AppDeclaration>> {
        Ok(self.manager.lock().apps().all().cloned().collect())
    }

    fn listProcesses(&self) -> Result<Vec<RunningProcess>> {
        Ok(self.manager.lock().processes_of_uid(Caller::current().uid))
    }
}

fn load(path: &str) -> Result<Manifest, Error> {
    let bad = |message: String| Error::new(ErrorKind::Other, message);
    let manifest = Manifest::load(Path::new(path)).map_err(|error| bad(error.to_string()))?;
    match manifest.declarations.instances.is_empty() {
        true => Ok(manifest),
        false => {
            Err(bad(format!("{path}: only a daemon's `--manifest` can declare an [[instance]]")))
        }
    }
}
