//! Words for events and processes.

use std::collections::BTreeSet;

use softbinder_driver::schedule::{Command, EventName, History, Journal, Kind, Occurrence};
use softbinder_inspect::Schema;
use softbinder_text::{Callee, Plain};

/// Names the things of one run, with the methods that `schema` knows.
#[derive(Clone, Copy)]
pub struct Wording<'a> {
    pub schema: &'a Schema,
    pub journal: &'a Journal,
}

impl Wording<'_> {
    /// `oneway IStore.donate`, or `the death notice of "store"`.
    pub fn event(&self, event: &EventName) -> String {
        let oneway = if event.oneway { "oneway " } else { "" };
        let subject = match event.code {
            Some(_) => format!("{oneway}{}", self.method(event)),
            None => object(event),
        };
        let what = match event.kind {
            Kind::Call => return subject,
            Kind::Reply if event.oneway => "return from",
            Kind::Reply => "reply to",
            Kind::Death => "death notice of",
            Kind::Release => "release of",
            Kind::After(Command::Link) => "return from linkToDeath on",
            Kind::After(Command::FreezeLink) => "return from asking for freeze notices of",
            Kind::After(Command::Unlink) => "return from unlinking",
            Kind::After(Command::Drop) => "return from dropping",
            Kind::After(Command::Answer) => "return from answering",
            Kind::After(Command::Free) => "return from freeing",
        };
        format!("the {what} {subject}")
    }

    /// The same, with its number if the run has several of its sort.
    pub fn occurrence(&self, event: &Occurrence) -> String {
        let has_others = self.journal.seen.get(&event.name).is_some_and(|seen| seen.times > 1);
        match has_others {
            true => format!("{} (number {})", self.event(&event.name), event.number),
            false => self.event(&event.name),
        }
    }

    /// `IStore.donate`, with its object where that tells it from another.
    pub fn method(&self, event: &EventName) -> String {
        let interface = Some(&event.interface[..]).filter(|name| !name.is_empty());
        let code = event.code.unwrap_or_default();
        let callee = Callee { interface, method: self.schema.method_name(interface, code), code };
        let has_twin = self.journal.seen.keys().any(|other| {
            other.code.is_some()
                && other.interface == event.interface
                && other.service != event.service
        });
        match !event.service.is_empty() && (interface.is_none() || has_twin) {
            true => format!("{callee} on {}", object(event)),
            false => callee.to_string(),
        }
    }

    /// `from app to store`, or `in app`.
    pub fn route(&self, event: &Occurrence) -> String {
        let to = self.process(event.to);
        match event.from.filter(|&from| from != event.to) {
            Some(from) => format!("from {} to {to}", self.process(from)),
            None => format!("in {to}"),
        }
    }

    /// Its name. If another has that too, also its pid and a service of its.
    fn process(&self, pid: i32) -> String {
        let History { events, processes } = &self.journal.history;
        let name = processes.get(&pid).map_or("", String::as_str);
        if !name.is_empty() && processes.values().filter(|other| *other == name).count() == 1 {
            return Plain(name).to_string();
        }
        let name = Plain(if name.is_empty() { "pid" } else { name });
        let served = events.iter().filter(|it| it.to == pid && it.name.kind == Kind::Call);
        let services = BTreeSet::from_iter(served.map(|call| &call.name.service));
        match services.into_iter().find(|service| !service.is_empty()) {
            Some(service) => format!("{name}:{pid} (which serves \"{}\")", Plain(service)),
            None => format!("{name}:{pid}"),
        }
    }
}

fn object(event: &EventName) -> String {
    match (&event.service[..], &event.interface[..]) {
        ("", "") => "an object".to_owned(),
        ("", interface) => format!("an {}", Plain(Callee::short_name(interface))),
        (service, _) => format!("\"{}\"", Plain(service)),
    }
}
