//! Serving from a program's own event loop.

use std::os::fd::RawFd;

use softbinder_abi::kernel::bc::BC_ENTER_LOOPER;
use softbinder_client::ReadMode;

use super::{Connection, failure};
use crate::{Result, Status, StatusCode};

impl Connection {
    pub(crate) fn start_polling(&self) -> Result<RawFd> {
        let thread = self.thread()?;
        self.note_serving_thread();
        let mut port = thread.port();
        port.queue(BC_ENTER_LOOPER, &());
        port.watch_for_work().map_err(failure::of_ioctl)
    }

    pub(crate) fn serve_polled(&self) -> Result<()> {
        let thread = self.thread()?;
        if !thread.port().is_watching() {
            let why = "only a thread that has set up polling can handle polled commands";
            return Err(Status::transaction_failed(StatusCode::InvalidOperation, why));
        }
        thread.port().read_if_ready().map_err(failure::of_ioctl)?;
        // This waits only for the driver to take a reply, whose outcome no later call may see.
        while !thread.port().is_idle() {
            thread.handle(self, thread.next_event(ReadMode::Blocking)?);
        }
        thread.run_postponed();
        thread.port().watch_for_work().map(drop).map_err(failure::of_ioctl)
    }
}
