//! [`Connection`], and everything between an object and the driver.
//!
//! A call goes from a [`Proxy`] to the calling [`Thread`], which writes commands to its
//! [`port`] and handles returns until the reply is there. A pool thread runs the same
//! loop, finds the target among the [`Nodes`], and answers in [`serve`].

mod builder;
mod failure;
mod freezing;
mod handles;
mod nodes;
mod polling;
mod pool;
mod port;
mod proxy;
mod received;
mod serve;
mod shortage;
mod thread;

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Mutex, OnceLock};

use softbinder_abi::kernel::{Errno, NodeInfoForRef, ioctl};
use softbinder_client::Device;

pub use builder::{ConnectionBuilder, Context};
pub use freezing::FreezeCallback;
use handles::Handles;
use nodes::Nodes;
use pool::Pool;
pub use pool::ProcessState;
pub(crate) use proxy::Proxy;
pub(crate) use received::ReceivedBuffer;
use shortage::Leftovers;
use thread::Thread;

use crate::dialect::Dialect;
use crate::object::Target;
use crate::timeout::{Deadline, GRACE, TimedCalls};
use crate::{Result, SpIBinder, Status, StatusCode, lock};

static GLOBAL: OnceLock<Connection> = OnceLock::new();

/// One open of a Binder driver: what the driver takes for a process.
///
/// A program may have several, to one driver or to many. Clones share the connection. It lasts
/// until [`close`](Self::close), or until its clones, its proxies and its pool threads are all
/// gone. So a server whose pool runs need not keep it. In a forked child it has ended, whatever it
/// does in the parent.
///
/// ```no_run
/// let connection = softbinder::Connection::from_env()?;
/// connection.context_object()?.ping_binder()?;
/// # Ok::<(), softbinder::Status>(())
/// ```
#[derive(Clone)]
pub struct Connection(Arc<Shared>);

struct Shared {
    device: Device,
    dialect: Dialect,
    nodes: Nodes,
    handles: Handles,
    pool: Pool,
    leftovers: Leftovers,
    calls_to_servicemanager: TimedCalls,
    /// The id of the local object at handle 0, if this is the context manager.
    context_object: OnceLock<u64>,
    /// Tells [`Connection::close`] from the daemon's death.
    closed: AtomicBool,
}

impl Connection {
    /// Connects to the driver that the environment names: the kernel's at `SOFTBINDER_DEVICE`, else
    /// the daemon at `SOFTBINDER_SOCKET`, else this user's daemon.
    pub fn from_env() -> Result<Self> {
        Self::builder().connect()
    }

    /// Connects to the daemon that listens on `socket`.
    pub fn connect(socket: impl AsRef<std::path::Path>) -> Result<Self> {
        Self::builder().socket(socket).connect()
    }

    /// Starts a connection with options.
    pub fn builder() -> ConnectionBuilder {
        ConnectionBuilder::default()
    }

    /// The connection behind the crate's free functions and [`ProcessState`]. The first call that
    /// succeeds makes it, by [`from_env`](Self::from_env).
    pub fn global() -> Result<&'static Self> {
        static CONNECTING: Mutex<()> = Mutex::new(());
        if let Some(connection) = GLOBAL.get() {
            return Ok(connection);
        }
        let _turn = lock(&CONNECTING);
        match GLOBAL.get() {
            Some(connection) => Ok(connection),
            None => Self::from_env().map(|connection| GLOBAL.get_or_init(|| connection)),
        }
    }

    /// As [`global`](Self::global), but gives up on a daemon that has not answered by `deadline`.
    pub(crate) fn global_by(deadline: Deadline) -> Result<&'static Self> {
        static CONNECTING: LazyLock<TimedCalls> = LazyLock::new(TimedCalls::default);
        if let Some(connection) = GLOBAL.get() {
            return Ok(connection);
        }
        let connection = CONNECTING.run(deadline.left().max(GRACE), Self::global)?;
        connection.ok_or_else(|| {
            let message = format!("the daemon did not answer within {:?}", deadline.timeout);
            Status::transaction_failed(StatusCode::TimedOut, message)
        })?
    }

    fn new(device: Device, dialect: Dialect) -> Self {
        let shared = Arc::new(Shared {
            device,
            dialect,
            nodes: Nodes::default(),
            handles: Handles::default(),
            pool: Pool::default(),
            leftovers: Leftovers::default(),
            calls_to_servicemanager: TimedCalls::default(),
            context_object: OnceLock::new(),
            closed: AtomicBool::new(false),
        });
        let watched = Arc::downgrade(&shared);
        shared.device.on_disconnect(move || {
            if let Some(shared) = watched.upgrade() {
                shared.handles.announce_all_dead();
                shared.nodes.clear();
            }
        });
        Self(shared)
    }

    /// The version of Android that this connection speaks, such as 14. See
    /// [`ConnectionBuilder::android`].
    pub fn android_version(&self) -> u32 {
        self.0.dialect.version.number()
    }

    #[inline]
    pub(crate) fn dialect(&self) -> Dialect {
        self.0.dialect
    }

    /// The object at handle 0, which is normally the service manager.
    pub fn context_object(&self) -> Result<SpIBinder> {
        if let Some(local) = self.0.context_object.get().and_then(|&id| self.0.nodes.get(id)) {
            return Ok(SpIBinder(Target::Local(local)));
        }
        Ok(SpIBinder(Target::Remote(Proxy::context_object(self)?)))
    }

    /// Puts a local object at handle 0 for as long as this connection lasts.
    ///
    /// As on the kernel, no other connection of this process can call it there.
    pub fn become_context_manager(&self, object: &SpIBinder) -> Result<()> {
        let fail = Status::transaction_failed;
        let local = object.local().ok_or_else(|| {
            fail(StatusCode::InvalidOperation, "only a local object can be the context manager")
        })?;
        let thread = self.thread()?;
        self.0.nodes.hold(local);
        let outcome = thread.port().ioctl(ioctl::BINDER_SET_CONTEXT_MGR_EXT, &mut local.flatten());
        if let Err(errno) = outcome {
            self.0.nodes.release(local.id);
            return Err(match errno {
                Errno::BUSY => fail(
                    StatusCode::AlreadyExists,
                    "there is a context manager already; if it is softbinder's, start the daemon \
                     with --no-servicemanager",
                ),
                Errno::PERM => {
                    fail(StatusCode::PermissionDenied, "an earlier context manager had another uid")
                }
                errno => failure::of_ioctl(errno),
            });
        }
        self.0.context_object.get_or_init(|| local.id);
        Ok(())
    }

    /// The driver's count of strong references to a remote object: one for each process that holds
    /// it. Only the context manager may ask.
    #[doc(hidden)]
    pub fn strong_ref_count(&self, object: &SpIBinder) -> Result<u32> {
        let proxy = object.proxy().ok_or(StatusCode::InvalidOperation)?;
        let mut info = NodeInfoForRef { handle: proxy.handle_in(self)?, ..Default::default() };
        let outcome = self.thread()?.port().ioctl(ioctl::BINDER_GET_NODE_INFO_FOR_REF, &mut info);
        outcome.map(|()| info.strong_count).map_err(failure::of_ioctl)
    }

    /// Whether the connection is neither closed, cut off from its daemon, nor a parent process's.
    pub fn is_connected(&self) -> bool {
        !self.0.device.is_disconnected()
    }

    #[inline]
    pub(crate) fn check_connected(&self) -> Result<()> {
        match self.is_connected() {
            true => Ok(()),
            false if self.0.device.is_inherited() => Err(failure::inherited()),
            false => Err(failure::disconnected()),
        }
    }

    /// The way to call the servicemanager, or the manager of bound services in it, with a timeout.
    pub(crate) fn calls_to_servicemanager(&self) -> Result<&TimedCalls> {
        self.check_connected().map(|()| &self.0.calls_to_servicemanager)
    }

    /// Ends the connection, as the end of the process would.
    ///
    /// Others see its objects die. Its own blocked and later calls give
    /// [`StatusCode::DeadObject`], but its death recipients do not run. Each pool thread ends once
    /// its handler has returned; this does not wait for that.
    ///
    /// A kernel notices only when the connection's clones and proxies are dropped, and the other
    /// threads that used it have ended.
    pub fn close(&self) {
        if self.0.device.is_inherited() {
            return;
        }
        self.0.closed.store(true, Ordering::SeqCst);
        self.0.device.shut_down();
        self.0.nodes.clear();
        Thread::forget_ended_connections();
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        self.device.shut_down();
        Thread::forget_ended_connections();
    }
}

/// Clones of one connection are equal.
impl PartialEq for Connection {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Connection {}

impl fmt::Debug for Connection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Connection")
            .field("device", &self.0.device)
            .field("is_connected", &self.is_connected())
            .finish()
    }
}
