//! How a client says which service it wants, and what for.

use std::collections::BTreeMap;
use std::fmt;

use super::Error;
use super::java_intent::JavaRest;
use crate::SpIBinder;
use crate::java::{self, Uri, Value};
use crate::service_manager::protocol::WireIntent;

/// What a string extra adds to an intent's size, besides its text.
const EXTRA_OVERHEAD: usize = 16;

/// A service's package and name, written `com.example.books/BookService`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ComponentName {
    package: String,
    name: String,
}

impl ComponentName {
    /// The service `name` of `package`.
    pub fn new(package: impl Into<String>, name: impl Into<String>) -> Self {
        Self { package: package.into(), name: name.into() }
    }

    /// The package.
    pub fn package(&self) -> &str {
        &self.package
    }

    /// The service's name within the package.
    pub fn name(&self) -> &str {
        &self.name
    }
}

/// Splits at the first slash. Text without one has an empty package, and names no service.
impl From<&str> for ComponentName {
    fn from(text: &str) -> Self {
        let (package, name) = text.split_once('/').unwrap_or(("", text));
        Self::new(package, name)
    }
}

impl fmt::Display for ComponentName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.package, self.name)
    }
}

/// Names a service, by its component or by its package and one of its actions.
///
/// Intents that differ only in their extras share one [`on_bind`](super::Service::on_bind).
///
/// ```
/// use softbinder::bound::Intent;
///
/// let by_action = Intent::new().with_package("com.example.books").with_action("BROWSE");
/// let by_name = Intent::for_component("com.example.books/BookService");
/// assert!(by_name.filter_equals(&by_name.clone().with_extra("shelf", "3")));
/// assert!(!by_name.filter_equals(&by_action));
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Intent {
    package: Option<String>,
    name: Option<String>,
    action: Option<String>,
    data: Option<String>,
    extras: BTreeMap<String, String>,
    binders: BTreeMap<String, SpIBinder>,
    java_rest: JavaRest,
}

impl Intent {
    /// An empty intent. It needs a package before it can be bound.
    pub fn new() -> Self {
        Self::default()
    }

    /// An intent for exactly this service.
    pub fn for_component(component: impl Into<ComponentName>) -> Self {
        let ComponentName { package, name } = component.into();
        Self { package: Some(package), name: Some(name), ..Self::default() }
    }

    /// Sets the package in which the service is looked for.
    #[must_use]
    pub fn with_package(self, package: impl Into<String>) -> Self {
        Self { package: Some(package.into()), ..self }
    }

    /// Sets the action. Without a component, it chooses among the package's services.
    #[must_use]
    pub fn with_action(self, action: impl Into<String>) -> Self {
        Self { action: Some(action.into()), ..self }
    }

    /// Sets the data, often a URI. Only the service gives it a meaning.
    #[must_use]
    pub fn with_data(self, data: impl Into<String>) -> Self {
        Self { data: Some(data.into()), ..self }
    }

    /// Adds a value for the service that does not make the intent a different one.
    #[must_use]
    pub fn with_extra(mut self, key: impl Into<String>, value: impl Into<String>) -> Self {
        let key = key.into();
        self.binders.remove(&key);
        self.extras.insert(key, value.into());
        self
    }

    /// Adds an extra that is a binder, such as a callback for a started service.
    #[must_use]
    pub fn with_binder(mut self, key: impl Into<String>, binder: SpIBinder) -> Self {
        let key = key.into();
        self.extras.remove(&key);
        self.binders.insert(key, binder);
        self
    }

    /// The package, also if it was given as part of a component.
    pub fn package(&self) -> Option<&str> {
        self.package.as_deref()
    }

    /// The component, if the intent names one.
    pub fn component(&self) -> Option<ComponentName> {
        Some(ComponentName::new(self.package()?, self.name.as_deref()?))
    }

    /// The action.
    pub fn action(&self) -> Option<&str> {
        self.action.as_deref()
    }

    /// The data.
    pub fn data(&self) -> Option<&str> {
        self.data.as_deref()
    }

    /// The extra under `key`.
    pub fn extra(&self, key: &str) -> Option<&str> {
        self.extras.get(key).map(String::as_str)
    }

    /// The binder under `key`.
    pub fn binder(&self, key: &str) -> Option<&SpIBinder> {
        self.binders.get(key)
    }

    /// Whether the two are equal but for their extras.
    pub fn filter_equals(&self, other: &Self) -> bool {
        self.identity() == other.identity() && self.java_rest.filter_equals(&other.java_rest)
    }

    /// The intent as Java has it. One that was made from a Java intent gives all of that back, such
    /// as its categories and the extras that are not strings.
    pub fn to_java(&self) -> java::Intent {
        let mut intent = self.java_rest.to_intent();
        match self.component() {
            Some(ComponentName { package, name }) => {
                intent.component = Some(java::ComponentName::new(package, name));
            }
            None => intent.package = self.package.clone(),
        }
        intent.action = self.action.clone();
        intent.data = self.data.as_deref().map(Uri::parse);
        for (key, text) in &self.extras {
            intent.extras.get_or_insert_default().put(key, text.clone());
        }
        self.put_binders(&mut intent.extras);
        intent
    }

    fn put_binders(&self, extras: &mut Option<java::Bundle>) {
        for (key, binder) in &self.binders {
            extras.get_or_insert_default().put(key, binder.clone());
        }
    }

    /// Takes the strings and binders among the extras of `rest`, and keeps the remainder as it is.
    fn with_java_rest(mut self, mut rest: java::Intent) -> Result<Self, Error> {
        if let Some(bundle) = rest.extras.take_if(|bundle| !bundle.is_empty()) {
            for (key, value) in bundle.iter() {
                match value {
                    Value::String(text) => _ = self.extras.insert(key.clone(), text.clone()),
                    Value::Binder(binder) => _ = self.binders.insert(key.clone(), binder.clone()),
                    _ => rest.extras.get_or_insert_default().put(key, value.clone()),
                }
            }
        }
        Ok(Self { java_rest: JavaRest::new(rest)?, ..self })
    }

    fn identity(&self) -> [&Option<String>; 4] {
        [&self.package, &self.name, &self.action, &self.data]
    }

    /// The bytes that count towards the manager's limit.
    #[doc(hidden)]
    pub fn size(&self) -> usize {
        let identity = self.identity().into_iter().flatten().map(String::len);
        let texts = self.extras.iter().map(|(key, text)| key.len() + text.len() + EXTRA_OVERHEAD);
        let binders = self.binders.keys().map(|key| key.len() + 2 * EXTRA_OVERHEAD);
        identity.chain(texts).chain(binders).sum::<usize>() + self.java_rest.size()
    }

    #[doc(hidden)]
    pub fn to_wire(&self) -> WireIntent {
        let mut apart = self.java_rest.extras_with_binders().cloned();
        self.put_binders(&mut apart);
        WireIntent {
            packageName: self.package.clone(),
            serviceName: self.name.clone(),
            action: self.action.clone(),
            data: self.data.clone(),
            extraKeys: self.extras.keys().cloned().collect(),
            extraValues: self.extras.values().cloned().collect(),
            javaRest: self.java_rest.bytes().map(<[u8]>::to_vec),
            javaExtras: apart,
            chosenName: None,
        }
    }

    #[doc(hidden)]
    pub fn from_wire(wire: &WireIntent) -> Result<Self, Error> {
        let java_rest = wire.javaRest.as_deref().map(JavaRest::from_bytes).transpose()?;
        let intent = Self {
            package: wire.packageName.clone(),
            name: wire.serviceName.clone(),
            action: wire.action.clone(),
            data: wire.data.clone(),
            extras: wire.extraKeys.iter().cloned().zip(wire.extraValues.iter().cloned()).collect(),
            binders: BTreeMap::new(),
            java_rest: java_rest.unwrap_or_default(),
        };
        let Some(apart) = &wire.javaExtras else { return Ok(intent) };
        let mut rest = intent.java_rest.to_intent();
        let extras = rest.extras.get_or_insert_default();
        apart.iter().for_each(|(key, value)| extras.put(key, value.clone()));
        intent.with_java_rest(rest)
    }
}

/// Keeps all of the intent, for [`Intent::to_java`] in the service. A descriptor among its extras
/// gives [`ErrorKind::BadIntent`](super::ErrorKind::BadIntent), as Android refuses it too.
///
/// ```no_run
/// use softbinder::java;
/// # fn bind<I: softbinder::FromIBinder + ?Sized>() -> Result<(), softbinder::bound::Error> {
/// # let timeout = std::time::Duration::from_secs(5);
/// let mut intent = java::Intent::new("com.example.books.BROWSE");
/// intent.package = Some("com.example.books".into());
/// let books = softbinder::bind_service::<I>(&intent.try_into()?, timeout)?;
/// # Ok(()) }
/// ```
impl TryFrom<java::Intent> for Intent {
    type Error = Error;

    fn try_from(mut rest: java::Intent) -> Result<Self, Error> {
        let (package, name) = match rest.component.take() {
            Some(java::ComponentName { package, class }) => (Some(package), Some(class)),
            None => (rest.package.take(), None),
        };
        let (action, data) = (rest.action.take(), rest.data.take().map(|uri| uri.to_string()));
        Self { package, name, action, data, ..Self::default() }.with_java_rest(rest)
    }
}

/// As for an owned Java intent.
impl TryFrom<&java::Intent> for Intent {
    type Error = Error;

    fn try_from(intent: &java::Intent) -> Result<Self, Error> {
        intent.clone().try_into()
    }
}
