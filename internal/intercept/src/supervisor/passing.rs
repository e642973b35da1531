//! Opening and closing the files of transactions in a program.

use std::sync::Arc;

use rustix::fs::{MemfdFlags, memfd_create};
use softbinder_driver::client_file::ClientFile;
use softbinder_driver::relay::CallId;

use crate::seccomp::{Destination, Listener};
use crate::tracee::{Identity, PLACEHOLDER_NAME, Tracee};

/// Numbers in a program that the driver wanted closed. Seccomp cannot close a descriptor, only
/// replace it with a placeholder. That releases the file, and the number serves the next one.
#[derive(Default)]
pub(super) struct VacantNumbers(Vec<u32>);

impl VacantNumbers {
    /// Opens all of `files` or none in `thread`, which waits in `call`, and returns their numbers.
    pub(super) fn install(
        &mut self,
        listener: &Listener,
        call: CallId,
        thread: Tracee,
        files: &[Arc<ClientFile>],
    ) -> Option<Vec<u32>> {
        let mut numbers = Vec::new();
        for file in files {
            let is_vacant = |number: &u32| thread.identify(*number) == Ok(Identity::Placeholder);
            let replacing = std::iter::from_fn(|| self.0.pop()).find(is_vacant);
            match listener.add_file(call, file, Destination { replacing, close_on_exec: true }) {
                Ok(number) => numbers.push(number),
                Err(_) => {
                    self.vacate(listener, call, thread, &numbers);
                    return None;
                }
            }
        }
        Some(numbers)
    }

    pub(super) fn vacate(
        &mut self,
        listener: &Listener,
        call: CallId,
        thread: Tracee,
        numbers: &[u32],
    ) {
        if numbers.is_empty() {
            return;
        }
        let Ok(placeholder) = memfd_create(PLACEHOLDER_NAME, MemfdFlags::CLOEXEC) else { return };
        for &number in numbers.iter().filter(|&&number| thread.descriptor(number).is_ok()) {
            let to = Destination { replacing: Some(number), close_on_exec: true };
            self.0.extend(listener.add_file(call, &placeholder, to));
        }
    }
}
