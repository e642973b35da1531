//! A thread that a schedule has held back, to change the order of events.

use std::rc::Rc;
use std::time::Duration;

use serde_json::{Value as Json, json};
use softbinder_inspect_protocol::record::{Arrival, Command};
use softbinder_text::{Callee, Elapsed, Plain};

use super::call::{Call, Thread};
use super::describe::Party;
use crate::Schema;
use crate::parcel::Node;

/// One hold. Its times are nanoseconds since the trace began.
#[derive(Clone, Debug)]
pub struct Hold {
    pub(crate) thread: Rc<Thread>,
    pub(super) arrival: Arrival,
    pub(super) subject: Subject,
    pub(crate) began: u64,
    /// None if the trace ended first.
    pub(crate) ended: Option<u64>,
}

/// The object that a hold is about, and the call to it, if any.
#[derive(Clone, Debug)]
pub(super) struct Subject {
    node: Rc<Node>,
    interface: Option<String>,
    code: Option<u32>,
    oneway: bool,
}

impl From<&Call> for Subject {
    fn from(call: &Call) -> Self {
        let (node, interface) = (call.target.clone(), call.interface.clone());
        Self { node, interface, code: Some(call.code), oneway: call.is_oneway() }
    }
}

impl From<Rc<Node>> for Subject {
    fn from(node: Rc<Node>) -> Self {
        Self { interface: node.interface.clone(), node, code: None, oneway: false }
    }
}

impl Hold {
    /// `held back for 20.1 ms before it read "books" oneway IBookManager.donateBook`.
    pub(crate) fn to_text(&self, schema: &Schema) -> String {
        let Subject { node, interface, code, oneway } = &self.subject;
        let mut subject = match &node.service {
            Some(service) => format!("\"{}\"", Plain(service)),
            None => format!("node {}", node.id),
        };
        if let Some(code) = *code {
            let callee =
                Callee { interface: interface.as_deref(), method: self.method(schema), code };
            subject += &format!(" {}{callee}", if *oneway { "oneway " } else { "" });
        }
        let step = match self.arrival {
            Arrival::Call { .. } if *oneway => "before it read",
            Arrival::Call { .. } => "before it sent",
            Arrival::Return { .. } => "before it returned from",
            Arrival::Death { .. } => "before it read the death notice of",
            Arrival::Release { .. } => "before it read the release of",
            Arrival::After { command, .. } => match command {
                Command::Link => "after it asked for the death notice of",
                Command::FreezeLink => "after it asked for the freeze notices of",
                Command::Unlink => "after it withdrew its request for notices of",
                Command::Drop => "after it dropped",
                Command::Answer => "after it answered",
                Command::Free => "after it freed",
            },
        };
        let length = match self.length() {
            Some(nanos) => format!("for {}", Elapsed(Duration::from_nanos(nanos))),
            None => "to the end of the trace".to_owned(),
        };
        format!("held back {length} {step} {subject}")
    }

    /// A line of `softbinder trace --json`. This is a released format: only add to it.
    pub(super) fn to_json(&self, schema: &Schema) -> Json {
        let before = match self.arrival {
            Arrival::Call { .. } => "call",
            Arrival::Return { .. } | Arrival::After { .. } => "return",
            Arrival::Death { .. } => "death",
            Arrival::Release { .. } => "release",
        };
        let Subject { node, interface, code, .. } = &self.subject;
        let mut line = json!({
            "type": "hold", "time_ns": self.began, "held_ns": self.length(),
            "thread": Party::new(&self.thread), "before": before, "call": self.arrival.call(),
            "node": node.id, "service": node.service, "interface": interface,
            "method": self.method(schema), "code": code,
        });
        if let Arrival::After { command, .. } = self.arrival {
            line["after"] = command.name().into();
        }
        line
    }

    fn length(&self) -> Option<u64> {
        Some(self.ended?.saturating_sub(self.began))
    }

    fn method<'a>(&self, schema: &'a Schema) -> Option<&'a str> {
        schema.method_name(self.subject.interface.as_deref(), self.subject.code?)
    }
}
