//! The one connection that all bindings in a process share, and the threads that serve it.
//!
//! On Android a process has no threads but those that it asks for, and services rely on that to do
//! without locks. So the pool neither starts nor grows before [`start_thread_pool`].

use std::os::fd::RawFd;
use std::sync::{Mutex, OnceLock};

use crate::{Connection, ConnectionBuilder, Result, lock};

struct Pool {
    is_started: bool,
    max_threads: u32,
}

static CONNECTION: OnceLock<Connection> = OnceLock::new();
static POOL: Mutex<Pool> = Mutex::new(Pool { is_started: false, max_threads: 15 });

/// The first call that succeeds connects to the driver that the environment names.
pub fn connection() -> Result<&'static Connection> {
    existing_connection().map_or_else(|| connect(Connection::builder()), Ok)
}

/// As [`connection`], but with these options if there is none yet.
pub fn connect(options: ConnectionBuilder) -> Result<&'static Connection> {
    static CONNECTING: Mutex<()> = Mutex::new(());
    let _turn = lock(&CONNECTING);
    if let Some(connection) = existing_connection() {
        return Ok(connection);
    }
    let connection = options.max_threads(0).connect()?;
    connection.leave_pool_to_program();
    Ok(CONNECTION.get_or_init(|| connection))
}

/// The connection, if it has been made.
pub fn existing_connection() -> Option<&'static Connection> {
    CONNECTION.get()
}

/// Starts the first thread, and lets the driver ask for more. Later calls change nothing.
pub fn start_thread_pool() -> Result<()> {
    let (connection, mut pool) = (connection()?, lock(&POOL));
    connection.set_max_threads(pool.max_threads)?;
    connection.start_first_thread()?;
    pool.is_started = true;
    Ok(())
}

/// Whether [`start_thread_pool`] has succeeded.
pub fn is_thread_pool_started() -> bool {
    lock(&POOL).is_started
}

/// Sets how many threads the driver may add once the pool is started. The default is 15.
pub fn set_max_threads(count: u32) -> Result<()> {
    let mut pool = lock(&POOL);
    pool.max_threads = count;
    connection()?.set_max_threads(if pool.is_started { count } else { 0 })
}

/// Warns if no thread serves calls soon, now that the service `name` needs one.
pub fn expect_thread_pool_for(name: &str) {
    if let Some(connection) = existing_connection() {
        connection.expect_thread_pool_for(name);
    }
}

/// Makes this thread one that serves, and gives the descriptor that is readable when it should call
/// [`serve_polled`]. It stays open for as long as the thread lives.
pub fn start_polling() -> Result<RawFd> {
    connection()?.start_polling()
}

/// Handles one read's worth of what has arrived, so that the event loop gets its turn under any load.
pub fn serve_polled() -> Result<()> {
    connection()?.serve_polled()
}

/// Sends what this thread holds back for its next call, such as the freeing of a small reply.
pub fn flush_commands() {
    if let Some(connection) = existing_connection() {
        connection.flush_commands();
    }
}
