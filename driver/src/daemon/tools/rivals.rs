//! Tells the user of a program that wants to be the servicemanager of a device that has one.

use softbinder_abi::kernel::Context;

use crate::model::Event;

/// Whether each device has had its line in the log. The model's thread writes no more than that,
/// so a full pipe is unlikely to stop it.
#[derive(Default)]
pub struct Rivals([bool; Context::ALL.len()]);

impl Rivals {
    pub fn observe(&mut self, event: &Event<'_>) {
        let &Event::ManagerTaken { pid, context, holder } = event else { return };
        if pid == holder || std::mem::replace(&mut self.0[context as usize], true) {
            return;
        }
        let remedy = match context {
            Context::Binder => "pass --no-servicemanager to",
            Context::VndBinder => "leave out --vndservicemanager from",
            Context::HwBinder => "leave out --hwservicemanager from",
        };
        tracing::warn!(
            "pid {pid} got EBUSY as it asked for handle 0 of /dev/{context}, which pid {holder} has; \
             if that is softbinder's servicemanager, {remedy} `softbinder run` or `softbinder daemon`"
        );
    }
}
