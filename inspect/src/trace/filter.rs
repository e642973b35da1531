//! Which calls of a trace are of interest.

use softbinder_abi::inspect::Callee;

use super::Call;
use crate::Schema;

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
        let names = [call.target.service.as_deref(), interface, interface.map(Callee::short_name)];
        let is_method = |wanted: &String| {
            wanted.parse() == Ok(call.code)
                || schema.methods_named(wanted).any(|(descriptor, method)| {
                    Some(descriptor) == interface && method.code == call.code
                })
        };
        none_or_any(&self.services, |wanted| names.contains(&Some(wanted)))
            && none_or_any(&self.pids, |pid| [call.caller.id.pid, call.callee.id.pid].contains(pid))
            && none_or_any(&self.methods, is_method)
    }
}

fn none_or_any<T>(wanted: &[T], matches: impl FnMut(&T) -> bool) -> bool {
    wanted.is_empty() || wanted.iter().any(matches)
}
