//! The two ways to offer a [`BookManager`]: under a name, and as a bound service.

use anyhow::Result;
use softbinder::bound::{Intent, Service, ServiceHost};
use softbinder::{Connection, SpIBinder};

use crate::{ACTION_STAFF, BookManager, COMPONENT, SERVICE_NAME, narration};

/// Adds `books` as [`SERVICE_NAME`], and serves it for as long as the driver runs.
pub fn serve_by_name(books: BookManager) -> Result<()> {
    narration::play("server");
    let connection = Connection::from_env()?;
    connection.add_service(SERVICE_NAME, books.into_binder())?;
    say!("serving {SERVICE_NAME:?}");
    Ok(connection.join_thread_pool()?)
}

/// Hosts the service of `books.toml`, and returns when it is no longer needed.
pub fn serve_bound() -> Result<()> {
    narration::play("server");
    ServiceHost::new(&Connection::from_env()?).service(COMPONENT, |_| BookService).run()?;
    say!("has no service left, and exits");
    Ok(())
}

struct BookService;

impl Service for BookService {
    fn on_create(&mut self) {
        say!("on_create");
    }

    fn on_bind(&mut self, intent: &Intent) -> Option<SpIBinder> {
        say!("on_bind for {:?}", intent.action().unwrap_or_default());
        // Anybody but whoever runs the demo.
        let librarian = rustix::process::geteuid().as_raw().wrapping_add(1);
        let books = match intent.action() {
            Some(ACTION_STAFF) => BookManager::default().only_for_uid(librarian),
            _ => BookManager::default(),
        };
        Some(books.into_binder().as_binder())
    }

    fn on_unbind(&mut self, intent: &Intent) -> bool {
        say!("on_unbind for {:?}", intent.action().unwrap_or_default());
        false
    }

    fn on_destroy(&mut self) {
        say!("on_destroy");
    }
}
