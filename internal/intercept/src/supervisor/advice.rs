//! What a failed command may have needed.
//!
//! The calls that the default filter lets pass fail unseen. Their only trace is a device whose use
//! has ended early. That is no fault in itself, so it is mentioned only if the command fails.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use softbinder_driver::relay::DeviceId;

use crate::Intercept;
use crate::seccomp::{Notification, Width};

/// Only the latest is named, but that one may yet be put to use.
const MAX_SUSPECTS: usize = 64;

pub(super) const PROTOCOL_7: &str = "softbinder speaks protocol 8, as Linux does since 4.17, so \
    rebuild it and its Binder library without BINDER_IPC_32BIT";

/// The devices whose use has not got past their `mmap`, by their numbers.
#[derive(Clone)]
pub(crate) struct Advice {
    intercept: Intercept,
    suspects: Arc<Mutex<BTreeMap<u64, Suspect>>>,
}

struct Suspect {
    program: String,
    width: Width,
    is_mapped: bool,
}

impl Advice {
    pub(crate) fn new(intercept: Intercept) -> Self {
        Self { intercept, suspects: Arc::default() }
    }

    pub(super) fn note_mmap(&self, device: DeviceId, call: &Notification) {
        self.suspect(device, call, true);
    }

    pub(super) fn note_ioctl(&self, device: DeviceId, call: &Notification, is_mapped: bool) {
        if is_mapped {
            self.suspects().remove(&device.0);
        } else if !self.suspects().contains_key(&device.0) {
            self.suspect(device, call, false);
        }
    }

    /// What to tell the user of a command that has failed.
    pub(crate) fn after_failure(&self) -> Option<String> {
        let suspects = self.suspects();
        let (_, Suspect { program, width, is_mapped }) = suspects.last_key_value()?;
        let mut remedies = Vec::new();
        if self.intercept == Intercept::Binder {
            let failure = if *is_mapped {
                "its epoll_ctl failed with EPERM, or its poll did not wait"
            } else {
                "its mmap failed with ENODEV"
            };
            remedies.push(format!("If {failure}, run it with `--intercept all`."));
        }
        if *width == Width::Bits32 && !is_mapped {
            remedies.push(format!("If it wants protocol 7: {PROTOCOL_7}."));
        }
        let seen = if *is_mapped {
            "mapped a Binder device, and made no ioctl afterwards"
        } else {
            "opened a Binder device, and never mapped it"
        };
        (!remedies.is_empty()).then(|| format!("{program} {seen}. {}", remedies.join(" ")))
    }

    fn suspect(&self, device: DeviceId, call: &Notification, is_mapped: bool) {
        let suspect = Suspect { program: call.thread.describe(), width: call.width, is_mapped };
        let mut suspects = self.suspects();
        suspects.insert(device.0, suspect);
        if suspects.len() > MAX_SUSPECTS {
            suspects.pop_first();
        }
    }

    fn suspects(&self) -> MutexGuard<'_, BTreeMap<u64, Suspect>> {
        self.suspects.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
