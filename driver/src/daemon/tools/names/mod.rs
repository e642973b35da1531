//! Learns the service names and interfaces of nodes from the traffic, which works for any program.

mod hidl;

use std::collections::HashMap;

use rustc_hash::FxHashMap;
use softbinder_abi::android::SERVICE_MANAGER;
use softbinder_abi::kernel::{Context, FlatObject, TransactionFlags};
use softbinder_inspect_protocol::token::{has_legacy_token, interface_token, name_at};
use softbinder_inspect_protocol::{INTERFACE_CODE, USER_CODES};

use crate::model::{Call, Event};

/// What Android calls the node at handle 0.
const MANAGER_NAME: &str = "manager";
/// How many calls to a node are searched for its interface, if no reply confirms one.
const MAX_LOOKS: u8 = 8;
const MAX_SERVICES: usize = 1 << 16;
/// The most calls whose replies are waited for.
const MAX_LESSONS: usize = 1 << 10;
const SECURITY_EXCEPTION: i32 = -1;

#[derive(Default)]
pub struct Names {
    labels: FxHashMap<u64, Label>,
    services: HashMap<ServiceKey, u64>,
    /// What the replies to these calls will teach.
    lessons: FxHashMap<u64, Lesson>,
}

type ServiceKey = (Context, String);

#[derive(Default)]
pub struct Label {
    services: Vec<ServiceKey>,
    interface: Option<String>,
    looks: u8,
    /// Rises with each change.
    revision: u32,
}

enum Lesson {
    /// Whether the node takes the token of a call.
    Token {
        node: u64,
    },
    /// What the node says that it is.
    Descriptor {
        node: u64,
    },
    /// The same for HIDL.
    Chain {
        node: u64,
    },
    HidlChange(hidl::Change),
    /// Which node has a name. That reveals the servicemanager's own services, which no call adds.
    Lookup {
        key: ServiceKey,
    },
    /// Whether the servicemanager agrees to a change. If not, the name returns to `before`.
    Registration {
        key: ServiceKey,
        before: Option<u64>,
    },
}

impl Label {
    pub fn services(&self) -> impl Iterator<Item = &str> {
        self.services.iter().map(|(_, name)| name.as_str())
    }

    pub fn interface(&self) -> Option<&str> {
        self.interface.as_deref()
    }

    pub fn revision(&self) -> u32 {
        self.revision
    }

    fn set_interface(&mut self, interface: Option<String>) {
        self.revision = self.revision.wrapping_add(u32::from(self.interface != interface));
        self.interface = interface;
    }
}

impl Names {
    pub fn label(&self, node: u64) -> Option<&Label> {
        self.labels.get(&node)
    }

    /// The node that is registered as `name`, in the first context that has one.
    pub fn service(&self, name: &str) -> Option<u64> {
        Context::ALL.iter().find_map(|&it| self.services.get(&(it, name.to_owned())).copied())
    }

    pub fn observe(&mut self, event: &Event<'_>) {
        match *event {
            Event::Sent(ref call) => match call.header.reply_to {
                None => self.learn_from_call(&call.revealed()),
                Some(_) if self.lessons.is_empty() => {}
                Some(id) => self.conclude(id, Some(&call.revealed())),
            },
            Event::Failed { id, .. } => self.conclude(id, None),
            Event::NodeFreed { id } => {
                for key in self.labels.remove(&id).into_iter().flat_map(|label| label.services) {
                    self.services.remove(&key);
                }
            }
            _ => {}
        }
    }

    fn learn_from_call(&mut self, call: &Call<'_>) {
        let (header, Some(node)) = (&call.header, call.header.node) else { return };
        let label = self.labels.entry(node).or_default();
        let is_unnamed_manager = header.to_manager && label.revision == 0;
        let mut lesson = None;
        if header.code == INTERFACE_CODE && label.interface.is_none() {
            lesson = Some(Lesson::Descriptor { node });
        } else if hidl::asks_for_chain(call) {
            lesson = Some(Lesson::Chain { node });
        } else if label.looks < MAX_LOOKS && USER_CODES.contains(&header.code) {
            label.looks += 1;
            if let Some((interface, _)) = interface_token(call.data) {
                label.set_interface(Some(interface));
                lesson = Some(Lesson::Token { node });
            }
        }
        if is_unnamed_manager {
            self.register((header.context, MANAGER_NAME.to_owned()), Some(node));
        }
        if header.to_manager {
            let learnt = match call.buffers {
                [] => self.follow_manager(call),
                _ => self.follow_hidl_manager(call),
            };
            lesson = learnt.or(lesson);
        }
        if let Some(lesson) = lesson.filter(|_| header.is_two_way())
            && self.lessons.len() < MAX_LESSONS
        {
            self.lessons.insert(header.id, lesson);
        }
    }

    /// Recognises lookups, `addService` and `tryUnregisterService` by their arguments, as their
    /// codes differ between Android's releases. A change counts at once, because the servicemanager
    /// tells waiting clients before it replies.
    fn follow_manager(&mut self, call: &Call<'_>) -> Option<Lesson> {
        let (_, start) = interface_token(call.data).filter(|(name, _)| name == SERVICE_MANAGER)?;
        let (name, end) = name_at(call.data, start)?;
        let key = (call.header.context, name);
        let object = match call.nodes {
            [] if end == call.data.len() => return Some(Lesson::Lookup { key }),
            [object] if object.offset == end as u64 => object,
            _ => return None,
        };
        let before = self.services.get(&key).copied();
        let rest = call.data.len().checked_sub(end + size_of::<FlatObject>())?;
        let after = match (has_legacy_token(call.data), rest / 4) {
            // From Android 11 on, a word of stability follows the binder. `addService` then has
            // `allowIsolated` and `dumpPriority`, which libgbinder's oldest form leaves out.
            (false, 3) | (true, 1 | 2) => Some(object.node),
            (false, 1) if before == Some(object.node) => None,
            _ => return None,
        };
        self.register(key.clone(), after);
        Some(Lesson::Registration { key, before })
    }

    fn register(&mut self, key: ServiceKey, node: Option<u64>) {
        if let Some(label) = self.services.remove(&key).and_then(|old| self.labels.get_mut(&old)) {
            label.services.retain(|other| *other != key);
            label.revision = label.revision.wrapping_add(1);
        }
        if let Some(node) = node.filter(|_| self.services.len() < MAX_SERVICES) {
            let label = self.labels.entry(node).or_default();
            label.services.push(key.clone());
            label.revision = label.revision.wrapping_add(1);
            self.services.insert(key, node);
        }
    }

    /// Learns from the end of the call `id`: its `reply`, or its failure.
    fn conclude(&mut self, id: u64, reply: Option<&Call<'_>>) {
        let Some(lesson) = self.lessons.remove(&id) else { return };
        let answer = reply.filter(|it| !it.header.flags.contains(TransactionFlags::STATUS_CODE));
        let data = answer.map_or(&[][..], |answer| answer.data);
        let exception = data.first_chunk().map(|word| i32::from_le_bytes(*word));
        match lesson {
            Lesson::Registration { .. } if exception == Some(0) => {}
            Lesson::Registration { key, before } => {
                self.register(key, before.filter(|node| self.labels.contains_key(node)));
            }
            Lesson::Lookup { key } => {
                if let Some([found]) = answer.map(|answer| answer.nodes)
                    && !self.services.contains_key(&key)
                {
                    self.register(key, Some(found.node));
                }
            }
            Lesson::Descriptor { node } => {
                if let (Some(label), Some((name, _))) =
                    (self.labels.get_mut(&node), name_at(data, 0))
                {
                    label.set_interface(Some(name));
                    label.looks = MAX_LOOKS;
                }
            }
            Lesson::Chain { node } => answer.into_iter().for_each(|it| self.learn_chain(node, it)),
            Lesson::HidlChange(change) => self.conclude_change(change, data),
            Lesson::Token { node } => match (self.labels.get_mut(&node), exception) {
                (Some(label), Some(SECURITY_EXCEPTION)) => label.set_interface(None),
                (Some(label), Some(_)) if label.interface.is_some() => label.looks = MAX_LOOKS,
                _ => {}
            },
        }
    }
}
