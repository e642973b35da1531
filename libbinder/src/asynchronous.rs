//! Async clients and servers on tokio.
//!
//! A Binder call belongs to a thread from start to end. So a client's call occupies one of tokio's
//! blocking threads, and a pool thread drives a server's future itself.

use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};

use tokio::runtime::Handle;

use crate::{Parcel, Result, SpIBinder, Status, StatusCode, ThreadState};
use crate::{TransactionCode, TransactionFlags};

/// What the methods of an async interface return.
pub type BoxFuture<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;

impl SpIBinder {
    /// As [`submit_transact`](Self::submit_transact), without blocking the runtime.
    ///
    /// The call starts when the future is first polled. Dropping the future does not recall it.
    pub fn submit_transact_async(
        &self,
        code: TransactionCode,
        data: Parcel,
        flags: TransactionFlags,
    ) -> impl Future<Output = Result<Parcel>> + Send + use<> {
        let binder = self.clone();
        unblock(move || binder.submit_transact(code, data, flags))
    }
}

/// Makes a blocking call where blocking does no harm.
pub(crate) async fn unblock(
    call: impl FnOnce() -> Result<Parcel> + Send + 'static,
) -> Result<Parcel> {
    match Handle::try_current() {
        // A handler calls from its own thread, so that the driver sees one chain of nested calls.
        Ok(runtime) if !ThreadState::is_handling_transaction() => {
            runtime.spawn_blocking(call).await.unwrap_or_else(|error| {
                Err(Status::transaction_failed(StatusCode::UnknownError, error.to_string()))
            })
        }
        _ => call(),
    }
}

/// Drives an async service's method on this thread, with the timers and sockets of `runtime`.
///
/// `Handle::block_on` would panic when a local service is called directly from a task.
pub fn block_on<F: Future>(runtime: &Handle, future: F) -> F::Output {
    struct Unpark(Thread);

    impl Wake for Unpark {
        fn wake(self: Arc<Self>) {
            self.0.unpark();
        }
    }

    let _context = runtime.enter();
    let waker = Waker::from(Arc::new(Unpark(thread::current())));
    // The budget of a task that we are blocking would never be refilled.
    let mut future = pin!(tokio::task::unconstrained(future));
    loop {
        match future.as_mut().poll(&mut Context::from_waker(&waker)) {
            Poll::Ready(output) => return output,
            Poll::Pending => thread::park(),
        }
    }
}
