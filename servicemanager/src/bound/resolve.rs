//! Which service an intent means, and whether the caller may use it.

use softbinder::__services::WireIntent;
use softbinder::bound::{ComponentName, Error, ErrorKind, Intent};

use crate::lease::Caller;
use crate::manifest::ServiceSpec;

/// Released hosts refuse more.
const MAX_INTENT_SIZE: usize = 8 * 1024;
/// It must fit the half of a receive area that oneway calls may take.
const MAX_APP_INTENT_SIZE: usize = 200 * 1024;

/// An intent as a client has sent it.
pub struct Request {
    pub intent: Intent,
    /// The service that the client's own look at the intent filters has led to.
    chosen: Option<ComponentName>,
}

impl Request {
    pub fn from_wire(wire: &WireIntent) -> Result<Self, Error> {
        let chosen = wire.packageName.as_ref().zip(wire.chosenName.as_ref());
        let chosen = chosen.map(|(package, name)| ComponentName::new(package, name));
        Ok(Self { intent: Intent::from_wire(wire)?, chosen })
    }

    /// The intent to look for the service by.
    pub fn target(&self) -> Intent {
        self.chosen.clone().map_or_else(|| self.intent.clone(), Intent::for_component)
    }

    pub fn check_size(&self, is_for_app: bool) -> Result<(), Error> {
        let limit = if is_for_app { MAX_APP_INTENT_SIZE } else { MAX_INTENT_SIZE };
        match self.intent.size() {
            size if size <= limit => Ok(()),
            size => {
                let message = format!("the intent has {size} bytes; the limit is {limit}");
                Err(Error::new(ErrorKind::BadIntent, message))
            }
        }
    }
}

/// The key of the one service among `services` that `intent` names.
pub fn resolve<'a, K>(
    intent: &Intent,
    services: impl Iterator<Item = (K, &'a ServiceSpec)>,
) -> Result<K, Error> {
    let Some(package) = intent.package().filter(|package| !package.is_empty()) else {
        let message = "the intent has neither a package nor a component; a component is written \
                       `package/Name`";
        return Err(Error::new(ErrorKind::BadIntent, message));
    };
    let services: Vec<_> =
        services.filter(|(_, spec)| spec.component.package() == package).collect();
    let is_declared = |component: &_| services.iter().any(|(_, spec)| spec.component == *component);
    let component = intent.component().map(|component| {
        let spellings = [Some(component.clone()), short_name(&component), class_name(&component)];
        spellings.into_iter().flatten().find(is_declared).unwrap_or(component)
    });
    let action = intent.action();
    let fits = |spec: &ServiceSpec| match (&component, action) {
        (Some(component), _) => spec.component == *component,
        (None, Some(action)) => spec.actions.iter().any(|known| known == action),
        (None, None) => true,
    };
    let (mut found, others): (Vec<_>, Vec<_>) =
        services.into_iter().partition(|(_, spec)| fits(spec));
    let names = |services: &[(K, &ServiceSpec)]| {
        services.iter().map(|(_, spec)| spec.component.name()).collect::<Vec<_>>().join(", ")
    };

    if found.len() > 1 {
        let names = names(&found);
        let message = format!("{package} has several services ({names}); name one, or an action");
        return Err(Error::new(ErrorKind::BadIntent, message));
    }
    found.pop().map(|(key, _)| key).ok_or_else(|| {
        let wanted = match &component {
            Some(component) => format!("named {:?}", component.name()),
            None => format!("with the action {:?}", action.unwrap_or_default()),
        };
        let message = match &others[..] {
            [] => format!("the manifest has no package {package:?}"),
            others => format!("{package} has no service {wanted}; it has {}", names(others)),
        };
        Error::new(ErrorKind::UnknownService, message)
    })
}

/// Java names a service by its class, `com.example.books.BookService` or `.BookService`.
fn short_name(component: &ComponentName) -> Option<ComponentName> {
    let (package, class) = (component.package(), component.name());
    let name = class.strip_prefix(package).unwrap_or(class).strip_prefix('.')?;
    Some(ComponentName::new(package, name))
}

/// An app declares a service by its class, for which `.BookService` and `BookService` are short.
fn class_name(component: &ComponentName) -> Option<ComponentName> {
    let (package, name) = (component.package(), component.name());
    let name = name.strip_prefix('.').or(Some(name).filter(|name| !name.contains('.')))?;
    Some(ComponentName::new(package, format!("{package}.{name}")))
}

/// Checks a caller that is not one of the package's own processes.
pub fn check_access(spec: &ServiceSpec, Caller { pid, uid }: Caller) -> Result<(), Error> {
    let component = &spec.component;
    let message = match &spec.uids {
        _ if !spec.exported => format!(
            "{component} is not exported, and pid {pid} hosts no service of {}",
            component.package()
        ),
        Some(uids) if !uids.contains(&uid) => {
            format!("uid {uid} may not use {component}, whose manifest allows the uids {uids:?}")
        }
        _ => return Ok(()),
    };
    Err(Error::new(ErrorKind::PermissionDenied, message))
}
