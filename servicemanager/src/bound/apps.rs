//! The Android apps that are installed: their uids, their permissions and their processes.

use std::collections::BTreeMap;
use std::time::Duration;

use softbinder::__services::{AppDeclaration, IProcessStarter, ServiceDeclaration};
use softbinder::Strong;
use softbinder::bound::{ComponentName, Error, ErrorKind};

use super::process::Process;
use super::service::Service;
use super::starter::Starter;
use crate::lease::{Caller, Lease};
use crate::manifest::{Manifest, ProcessSpec, ServiceSpec};

/// Android's `Process.FIRST_APPLICATION_UID` and `LAST_APPLICATION_UID`.
const APP_UIDS: std::ops::RangeInclusive<i32> = 10_000..=19_999;
/// The installer's own process cannot be killed for hanging, and may stand at a breakpoint.
const RESIDENT_TIMEOUT: Duration = Duration::from_secs(24 * 60 * 60);

pub type InstallationId = i32;

#[derive(Default)]
pub struct Apps {
    installations: BTreeMap<InstallationId, Installation>,
    last_id: InstallationId,
}

/// What one test has installed. Tests that share a daemon may each install the same package.
struct Installation {
    installer: Strong<dyn IProcessStarter>,
    apps: Vec<AppDeclaration>,
    _lease: Lease,
}

/// Who may use an app's service, besides what `exported` says.
pub struct AppGuard {
    uid: u32,
    permission: Option<String>,
}

impl Apps {
    /// Gives the apps their uids, and returns them with the processes that they and `manifests` have.
    pub fn install(
        &mut self,
        installer: &Strong<dyn IProcessStarter>,
        lease: Lease,
        declared: &[AppDeclaration],
        manifests: Vec<Manifest>,
    ) -> Result<(Vec<AppDeclaration>, Vec<Process>), Error> {
        if self.installed_by(installer).is_some() {
            return Err(Error::new(ErrorKind::Other, "this starter has installed apps already"));
        }
        let id = self.last_id.wrapping_add(1);
        let apps = self.with_uids(declared, id)?;
        let mut processes: Vec<_> =
            apps.iter().flat_map(|app| processes_of_app(app, installer)).collect();
        for Manifest { folder, processes: specs, .. } in manifests {
            processes.extend(specs.into_iter().map(|ProcessSpec { name, command, services }| {
                let (installer, folder) = (installer.clone(), folder.clone());
                let services = services.into_iter().map(|it| Service::new(it, None)).collect();
                Process::new(
                    name,
                    Starter::Command { installer, command, folder },
                    Some(id),
                    services,
                )
            }));
        }
        let installer = installer.clone();
        self.installations
            .insert(id, Installation { installer, apps: apps.clone(), _lease: lease });
        self.last_id = id;
        Ok((apps, processes))
    }

    pub fn uninstall(&mut self, id: InstallationId) {
        self.installations.remove(&id);
    }

    pub fn installed_by(&self, installer: &Strong<dyn IProcessStarter>) -> Option<InstallationId> {
        self.installations.iter().find(|(_, it)| it.installer == *installer).map(|(id, _)| *id)
    }

    pub fn all(&self) -> impl Iterator<Item = &AppDeclaration> {
        self.installations.values().flat_map(|installation| &installation.apps)
    }

    pub fn with_uid(&self, uid: u32) -> Option<&AppDeclaration> {
        self.all().find(|app| app.uid.cast_unsigned() == uid)
    }

    /// Android lets root and the system past these checks. Here a test would then pass or fail with
    /// the user who runs it, so a process that is no app holds no permission.
    pub fn check_access(
        &self,
        spec: &ServiceSpec,
        guard: &AppGuard,
        Caller { pid, uid }: Caller,
    ) -> Result<(), Error> {
        let app = self.with_uid(uid);
        let holds = |name| app.is_some_and(|app| app.grantedPermissions.contains(name));
        let reason = match &guard.permission {
            _ if uid == guard.uid => return Ok(()),
            _ if !spec.exported => format!("is not exported from uid {}", guard.uid),
            Some(permission) if !holds(permission) => format!("requires {permission}"),
            _ => return Ok(()),
        };
        let (component, who) = (&spec.component, app.map_or("no app", |app| &app.packageName));
        let message = format!("{component} {reason}; the caller is pid {pid}, uid {uid} ({who})");
        Err(Error::new(ErrorKind::PermissionDenied, message))
    }

    fn with_uids(
        &self,
        declared: &[AppDeclaration],
        installation: InstallationId,
    ) -> Result<Vec<AppDeclaration>, Error> {
        let owner = rustix::process::geteuid().as_raw();
        let is_free = |uid: u32| uid != owner && self.with_uid(uid).is_none();
        let mut free = APP_UIDS.filter(|uid| is_free(uid.cast_unsigned()));
        let mut apps: Vec<AppDeclaration> = Vec::new();
        for app in declared {
            let shares = |it: &&AppDeclaration| {
                app.sharedUserId.is_some() && it.sharedUserId == app.sharedUserId
            };
            let uid = apps.iter().find(shares).map(|it| it.uid).or_else(|| free.next());
            let uid =
                uid.ok_or_else(|| Error::new(ErrorKind::Other, "all uids for apps are in use"))?;
            apps.push(AppDeclaration { uid, installation, ..app.clone() });
        }
        Ok(apps)
    }
}

fn processes_of_app(app: &AppDeclaration, installer: &Strong<dyn IProcessStarter>) -> Vec<Process> {
    let mut by_name: BTreeMap<&str, Vec<Service>> = BTreeMap::new();
    for service in &app.services {
        by_name.entry(&service.processName).or_default().push(service_of_app(app, service));
    }
    let process = |(name, services): (&str, _)| {
        let starter =
            Starter::App { installer: installer.clone(), package: app.packageName.clone() };
        Process::new(name.to_owned(), starter, Some(app.installation), services)
    };
    by_name.into_iter().map(process).collect()
}

fn service_of_app(app: &AppDeclaration, service: &ServiceDeclaration) -> Service {
    let spec = ServiceSpec {
        component: ComponentName::new(&app.packageName, &service.className),
        actions: service.filters.iter().flat_map(|filter| filter.actions.clone()).collect(),
        exported: service.exported,
        uids: None,
        timeout: match app.residentPid != 0 && service.processName == app.processName {
            true => RESIDENT_TIMEOUT,
            false => Duration::from_millis(app.timeoutMs.unsigned_abs().into()),
        },
    };
    let guard = AppGuard { uid: app.uid.cast_unsigned(), permission: service.permission.clone() };
    Service::new(spec, Some(guard))
}
