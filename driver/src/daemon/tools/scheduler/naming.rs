//! Names events by what stays the same from one run of a program to the next.

use softbinder_inspect_protocol::token::interface_token;

use super::super::names::{Label, Names};
use crate::model::Call;
use crate::schedule::{EventName, Kind};

pub fn call_name(call: &Call<'_>, names: &Names) -> EventName {
    let header = &call.header;
    let label = header.node.and_then(|node| names.label(node));
    // The labels learn from a call only once it is sent, so the first would go by another name.
    let manager = header.to_manager.then_some("manager");
    let service = manager.or_else(|| label?.services().next());
    let token = interface_token(call.revealed().data).map(|(interface, _)| interface);
    EventName {
        kind: Kind::Call,
        service: service.unwrap_or_default().to_owned(),
        interface: token.or_else(|| Some(label?.interface()?.to_owned())).unwrap_or_default(),
        code: Some(header.code),
        oneway: header.is_oneway(),
    }
}

/// A service goes by its name alone, as its interface is known only if a call came first.
pub fn object_name(kind: Kind, label: Option<&Label>) -> EventName {
    let service = label.and_then(|label| label.services().next());
    let interface = label.and_then(Label::interface).filter(|_| service.is_none());
    EventName {
        kind,
        service: service.unwrap_or_default().to_owned(),
        interface: interface.unwrap_or_default().to_owned(),
        code: None,
        oneway: false,
    }
}
