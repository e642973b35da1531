//! Internal to softbinder: the name registry and the manager of bound services.
//!
//! [`ServiceManager`] is both, on a given connection. [`ServiceManagerProcess`] runs one in a
//! process of its own. This crate has no stable API.
//!
//! Each of the two keeps its state under one lock, and makes only oneway calls while it holds it,
//! so no client can stall it. Deaths and deadlines are handled on a worker thread.

mod bound;
mod dump;
mod lease;
mod manifest;
mod nearest;
mod process;
mod registry;
mod vintf;
mod worker;

use std::process::Command;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use softbinder::{Connection, Result};

pub use manifest::{Manifest, ManifestError};
use process::Launcher;
pub use process::{
    Lifeline, ProcessOptions, ServiceManagerProcess, TiedChild, point_at_daemon, this_program,
    tie_to_this_process,
};
pub use vintf::{Vintf, VintfError, VintfInstance};
use worker::Worker;

/// Adjusts a manifest's command before it runs.
pub type PrepareCommand = Box<dyn Fn(&mut Command) + Send + Sync>;

/// How a [`ServiceManager`] behaves.
pub struct Options {
    /// The bound services and declared instances.
    pub manifest: Manifest,
    /// How often the clients of lazy services are counted.
    pub client_poll_interval: Duration,
    /// By default, a launched process inherits this one's environment and output.
    pub prepare_command: PrepareCommand,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            manifest: Manifest::default(),
            client_poll_interval: Duration::from_secs(5),
            prepare_command: Box::new(|_| {}),
        }
    }
}

/// A servicemanager at handle 0. Dropping it ends the processes that it launched, and closes its
/// connection.
pub struct ServiceManager {
    connection: Connection,
    launcher: Arc<Launcher>,
    workers: Vec<Worker>,
}

impl ServiceManager {
    /// Takes handle 0, and serves it on the connection's thread pool, in the version of Android that
    /// the connection speaks.
    pub fn start(connection: Connection, options: Options) -> Result<Self> {
        let Options { manifest, client_poll_interval, prepare_command } = options;
        let Manifest { folder, processes, declarations } = manifest;
        let launcher = Arc::new(Launcher::new(folder, prepare_command));

        let (registry, mut workers) =
            registry::start(&connection, declarations, &launcher, client_poll_interval)?;
        connection.become_context_manager(&registry)?;
        connection.add_service("manager", &registry)?;
        workers.push(bound::serve(&connection, &registry, processes, &launcher)?);
        connection.start_thread_pool()?;
        Ok(Self { connection, launcher, workers })
    }

    /// Takes handle 0 of a connection to `hwbinder`, and serves HIDL's servicemanager there. Of a
    /// manifest, that uses only the VINTF files.
    pub fn start_for_hidl(connection: Connection, options: Options) -> Result<Self> {
        let Options { manifest, client_poll_interval, prepare_command } = options;
        let launcher = Arc::new(Launcher::new(manifest.folder, prepare_command));
        let vintf = manifest.declarations.vintf;
        let workers = registry::hidl::start(&connection, vintf, &launcher, client_poll_interval)?;
        connection.start_thread_pool()?;
        Ok(Self { connection, launcher, workers })
    }

    /// The connection that it serves.
    pub fn connection(&self) -> &Connection {
        &self.connection
    }
}

impl Drop for ServiceManager {
    fn drop(&mut self) {
        // First, so that nobody takes the ends that follow for crashes.
        self.workers.clear();
        self.launcher.shut_down();
        self.connection.close();
    }
}

/// A handler that panics fails its own call. Refusing all later ones would be worse.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Logs a oneway call that did not arrive. A dead receiver is no news: its lease reports it.
fn log_undelivered(outcome: Result<()>) {
    match outcome {
        Err(error) if error != softbinder::StatusCode::DeadObject => tracing::warn!("{error}"),
        _ => {}
    }
}
