//! A bound service that writes each callback to the test's journal. Its name, its intent's data and
//! the text that its object is sent say how it behaves.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use softbinder::bound::{
    BIND_AUTO_CREATE, ComponentName, Error, Intent, Service, ServiceContext, ServiceHost, StartMode,
};
use softbinder::{Connection, SpIBinder};
use softbinder_test::programs;

use crate::fixture::{Client, intent, object, send};

programs!(host);

fn host() -> Result<(), Error> {
    host_of(&Connection::from_env()?, &["A", "B", "Hangs", "Panics"]).run()
}

pub fn host_of(connection: &Connection, names: &[&str]) -> ServiceHost {
    let journal = connection.wait_for_service("journal").unwrap();
    names.iter().fold(ServiceHost::new(connection), |host, name| {
        let journal = journal.clone();
        let new = move |context| Probe { context, journal: journal.clone() };
        host.service(ComponentName::new("test", *name), new)
    })
}

#[derive(Clone)]
struct Probe {
    context: ServiceContext,
    journal: SpIBinder,
}

impl Probe {
    fn note(&self, what: &str, intent: Option<&Intent>) {
        let (thread, name) = (thread::current().id(), self.context.component().name());
        let data = intent.and_then(Intent::data).unwrap_or_default();
        // The test may be over.
        _ = send(&self.journal, format!("{thread:?}|{name} {what} {data}").trim_end());
    }

    fn obey(&self, order: &str) {
        let answer = match order.split_once(' ').unwrap_or((order, "")) {
            ("stop_self", "") => return self.context.stop_self().unwrap(),
            ("stop_self", id) => self.context.stop_self_result(id.parse().unwrap()).unwrap(),
            ("is_remote", name) => {
                let client = Client::new();
                self.context.bind_service(&intent(name), &client, BIND_AUTO_CREATE).unwrap();
                // The connection stays bound, which is a leak.
                client.connected().is_remote()
            }
            _ => return self.note("got", Some(&Intent::new().with_data(order))),
        };
        self.note(&format!("{order}: {answer}"), None);
    }
}

impl Service for Probe {
    fn on_create(&mut self) {
        self.note("create", None);
        match self.context.component().name() {
            "Hangs" => loop {
                thread::park();
            },
            "Panics" => panic!("as the test wishes"),
            _ => {}
        }
    }

    fn on_bind(&mut self, intent: &Intent) -> Option<SpIBinder> {
        self.note("bind", Some(intent));
        let (probe, busy) = (self.clone(), Arc::new(AtomicBool::new(false)));
        (intent.data() != Some("null")).then_some(object(move |order| {
            if busy.swap(true, Ordering::SeqCst) {
                probe.note("has overlapping calls", None);
            }
            probe.obey(&order);
            busy.store(false, Ordering::SeqCst);
        }))
    }

    fn on_unbind(&mut self, intent: &Intent) -> bool {
        self.note("unbind", Some(intent));
        intent.data() == Some("again")
    }

    fn on_rebind(&mut self, intent: &Intent) {
        self.note("rebind", Some(intent));
    }

    fn on_start_command(&mut self, intent: Option<&Intent>, start_id: i32) -> StartMode {
        let extra = intent.map_or("without intent", |intent| intent.extra("why").unwrap_or(""));
        self.note(&format!("start {start_id} {extra}"), None);
        if let Some(callback) = intent.and_then(|intent| intent.binder("callback")) {
            send(callback, "started").unwrap();
        }
        match extra {
            "once" => StartMode::NotSticky,
            "until done" => StartMode::Redeliver,
            _ => StartMode::Sticky,
        }
    }

    fn on_destroy(&mut self) {
        self.note("destroy", None);
    }
}
