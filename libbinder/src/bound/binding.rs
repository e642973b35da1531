//! One binding at the manager, under both the blocking form and [`Context`](super::Context).

use std::panic::Location;
use std::sync::Arc;

use super::{ComponentName, Error, ErrorKind, Intent, Manager};
use crate::service_manager::protocol::{BnBinding, IBinding};
use crate::{BinderFeatures, DeathRecipient, Interface, Result, SpIBinder, Strong};

/// What happens to a binding.
#[derive(Clone, Default)]
pub(super) enum Event {
    Connected(SpIBinder),
    #[default]
    Disconnected,
    Failed(Error),
}

type Sink = Arc<dyn Fn(Event) + Send + Sync>;

/// Bound until it is dropped.
pub(super) struct Binding {
    manager: Manager,
    object: Strong<dyn IBinding>,
    _manager_death: DeathRecipient,
    pub intent: Intent,
    pub component: ComponentName,
    pub place: &'static Location<'static>,
    /// Whether the manager should log the unbinding as a leak.
    pub leaked: bool,
}

impl Binding {
    /// Binds. `sink` gets the events in order on the thread pool, maybe before this returns.
    pub fn new(
        manager: &Manager,
        intent: &Intent,
        auto_create: bool,
        place: &'static Location<'static>,
        sink: impl Fn(Event) + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        let sink: Sink = Arc::new(sink);
        let object = BnBinding::new_binder(Listener(sink.clone()), BinderFeatures::default());
        let manager_death = DeathRecipient::new(move || {
            sink(Event::Disconnected);
            sink(Event::Failed(Error::new(ErrorKind::Other, "the servicemanager is gone")));
        });
        manager.as_binder().link_to_death(&manager_death)?;
        let component =
            manager.bind(&object, &intent.to_wire(), auto_create, &place.to_string())?;
        Ok(Self {
            manager: manager.clone(),
            object,
            _manager_death: manager_death,
            intent: intent.clone(),
            component: component.as_str().into(),
            place,
            leaked: false,
        })
    }

    /// Makes the binding one that starts its service and keeps it running.
    pub fn auto_create(&self) -> Result<(), Error> {
        self.manager.bind(&self.object, &self.intent.to_wire(), true, &self.place.to_string())?;
        Ok(())
    }

    /// A call that asks the manager what the binding waits for.
    pub fn explainer(&self) -> impl FnOnce() -> String + Send + use<> {
        let (manager, object) = (self.manager.clone(), self.object.clone());
        move || manager.explain(&object).unwrap_or_else(|error| error.to_string())
    }
}

impl Drop for Binding {
    fn drop(&mut self) {
        // It fails only if the manager is gone, and the binding with it.
        _ = self.manager.unbind(&self.object, self.leaked);
    }
}

struct Listener(Sink);

impl Interface for Listener {}

impl IBinding for Listener {
    fn connected(&self, component: &str, service: &SpIBinder) -> Result<()> {
        service.set_label(component);
        (self.0)(Event::Connected(service.clone()));
        Ok(())
    }

    fn disconnected(&self) -> Result<()> {
        (self.0)(Event::Disconnected);
        Ok(())
    }

    fn failed(&self, kind: i32, message: &str) -> Result<()> {
        (self.0)(Event::Failed(Error::from_wire(kind, message)));
        Ok(())
    }

    /// Here a binding outlasts a stop, and `disconnected` says all.
    fn stopped(&self) -> Result<()> {
        Ok(())
    }
}
