//! Learns from the traffic of HIDL's servicemanager.

use softbinder_abi::hidl::{MANAGER_CHAIN, Method, Scattered};
use softbinder_abi::kernel::Context;
use softbinder_inspect_protocol::token::interface_token;

use super::{Lesson, MAX_LOOKS, Names};
use crate::model::Call;

const MAX_NAME_LEN: usize = 255;
/// No exception, and `true`.
const SUCCESS: [u8; 5] = [0, 0, 0, 0, 1];

/// What becomes true if the manager answers `true`.
pub struct Change {
    context: Context,
    instance: String,
    node: u64,
    is_added: bool,
}

pub fn asks_for_chain(call: &Call<'_>) -> bool {
    call.header.code == Method::InterfaceChain.signature().code
}

fn strings<'a>(call: &Call<'a>) -> impl Iterator<Item = &'a str> {
    let scattered = Scattered { data: call.data, offsets: call.offsets, bytes: call.buffers };
    scattered.strings().take_while(|text| text.len() <= MAX_NAME_LEN)
}

impl Names {
    pub(super) fn follow_hidl_manager(&mut self, call: &Call<'_>) -> Option<Lesson> {
        let (interface, _) =
            interface_token(call.data).filter(|it| MANAGER_CHAIN.contains(&&*it.0))?;
        let (context, mut strings) = (call.header.context, strings(call));
        let node = call.nodes.first().map(|object| object.node);
        let (instance, is_added) = match Method::find(&interface, call.header.code)? {
            Method::Get => {
                let name = format!("{}/{}", strings.next()?, strings.next()?);
                return Some(Lesson::Lookup { key: (context, name) });
            }
            // The manager asks for the chain before it replies.
            Method::Add => (strings.next()?, true),
            Method::AddWithChain => {
                let instance = strings.next()?;
                self.learn_interface(node?, strings.next()?);
                (instance, true)
            }
            Method::TryUnregister => (strings.nth(1)?, false),
            _ => return None,
        };
        Some(Lesson::HidlChange(Change {
            context,
            instance: instance.into(),
            node: node?,
            is_added,
        }))
    }

    pub(super) fn learn_chain(&mut self, node: u64, answer: &Call<'_>) {
        if let Some(interface) = strings(answer).next()
            && self.labels.contains_key(&node)
        {
            self.learn_interface(node, interface);
        }
    }

    /// A service goes by its own interface. It gets the names of those that it extends as clients
    /// use them.
    pub(super) fn conclude_change(&mut self, change: Change, answer: &[u8]) {
        let Change { context, instance, node, is_added } = change;
        if !answer.starts_with(&SUCCESS) {
            return;
        }
        if !is_added {
            return self.forget_instance(node, &instance);
        }
        let Some(interface) = self.label(node).and_then(|label| label.interface()) else { return };
        let key = (context, format!("{interface}/{instance}"));
        if let Some(&replaced) = self.services.get(&key) {
            self.forget_instance(replaced, &instance);
        }
        self.register(key, Some(node));
    }

    fn learn_interface(&mut self, node: u64, interface: &str) {
        let label = self.labels.entry(node).or_default();
        label.set_interface(Some(interface.to_owned()));
        label.looks = MAX_LOOKS;
    }

    fn forget_instance(&mut self, node: u64, instance: &str) {
        for key in self.label(node).map(|label| label.services.clone()).unwrap_or_default() {
            if key.1.split_once('/').is_some_and(|(_, of)| of == instance) {
                self.register(key, None);
            }
        }
    }
}
