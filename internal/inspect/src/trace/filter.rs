//! Which calls of a trace are of interest.

use softbinder_text::Callee;

use super::Call;
use crate::Schema;
use crate::parcel::Node;

/// Which calls to keep. A call must match one entry of each list that is not empty.
#[derive(Clone, Debug, Default)]
pub struct Filter {
    /// The target's registered name or its interface, with or without the package.
    pub services: Vec<String>,
    /// The caller's or the callee's.
    pub pids: Vec<i32>,
    /// `name`, `Interface.name` or a transaction code.
    pub methods: Vec<String>,
}

impl Filter {
    /// A method among those asked for that no call can match, because `schema` lacks it.
    pub fn unknown_method(&self, schema: &Schema) -> Option<&str> {
        self.methods.iter().map(String::as_str).find(|wanted| {
            wanted.parse::<u32>().is_err() && schema.methods_named(wanted).next().is_none()
        })
    }

    pub(super) fn admits(&self, call: &Call, schema: &Schema) -> bool {
        let interface = call.interface.as_deref();
        let is_method = |wanted: &String| {
            wanted.parse() == Ok(call.code)
                || Callee::built_in(call.code) == Some(wanted)
                || schema.methods_named(wanted).any(|(descriptor, method)| {
                    Some(descriptor) == interface && method.code == call.code
                })
        };
        self.admits_target(&call.target, interface)
            && none_or_any(&self.pids, |pid| [call.caller.id.pid, call.callee.id.pid].contains(pid))
            && none_or_any(&self.methods, is_method)
    }

    /// Whether to keep the news about `node` that the process `pid` reads.
    pub(super) fn admits_notice(&self, node: &Node, pid: i32) -> bool {
        self.admits_target(node, node.interface.as_deref())
            && none_or_any(&self.pids, |&wanted| wanted == pid)
            && self.methods.is_empty()
    }

    fn admits_target(&self, node: &Node, interface: Option<&str>) -> bool {
        let names = [node.service.as_deref(), interface, interface.map(Callee::short_name)];
        none_or_any(&self.services, |wanted| names.contains(&Some(wanted)))
    }
}

fn none_or_any<T>(wanted: &[T], matches: impl FnMut(&T) -> bool) -> bool {
    wanted.is_empty() || wanted.iter().any(matches)
}
