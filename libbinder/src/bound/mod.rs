//! Bound services: processes that start when a client binds, and end when the last one leaves.
//!
//! A manifest, given to `softbinder daemon --manifest`, declares each service and its command.
//! That command hosts a [`Service`]:
//!
//! ```no_run
//! use softbinder::bound::{Error, Intent, Service, ServiceHost};
//! use softbinder::{Connection, SpIBinder};
//! # fn new_book_manager() -> SpIBinder { unimplemented!() }
//!
//! struct BookService;
//!
//! impl Service for BookService {
//!     fn on_bind(&mut self, _intent: &Intent) -> Option<SpIBinder> {
//!         Some(new_book_manager())
//!     }
//! }
//!
//! ServiceHost::new(&Connection::from_env()?)
//!     .service("com.example.books/BookService", |_context| BookService)
//!     .run()?;
//! # Ok::<(), Error>(())
//! ```
//!
//! A client binds in one line with [`bind_service`], or follows the service's comings and goings
//! with a [`Context`] and a [`ServiceConnection`].

mod assumed_uid;
mod binding;
mod blocking;
mod context;
mod error;
mod host;
mod intent;
mod java_intent;
mod lifecycle;
mod service;

#[doc(hidden)]
pub use assumed_uid::AssumedUid;
pub use blocking::{Bound, bind_service};
pub use context::{BIND_AUTO_CREATE, BindFlags, Context, Leak, ServiceConnection};
pub use error::{Error, ErrorKind};
pub use host::{RunningHost, ServiceHost};
pub use intent::{ComponentName, Intent};
pub use service::{Service, ServiceContext, StartMode};

use crate::service_manager::protocol::{BOUND_SERVICE_MANAGER, IBoundServiceManager};
use crate::warning::warning;
use crate::{Connection, Strong, lock};

type Manager = Strong<dyn IBoundServiceManager>;

/// Finds the manager, and starts the thread pool that its calls arrive on.
fn find_manager(connection: &Connection) -> Result<Manager, Error> {
    let manager = connection.check_service(BOUND_SERVICE_MANAGER)?.ok_or_else(|| {
        let message = "no bound service is declared: give `softbinder daemon` or `softbinder run` \
                       a manifest with `--manifest FILE`";
        Error::new(ErrorKind::UnknownService, message)
    })?;
    connection.start_thread_pool()?;
    Ok(manager.as_interface())
}

/// Reports a problem that has no caller to return to.
fn report(problem: impl std::fmt::Display) {
    warning!(level: ERROR, "{problem}");
}
