//! Learning that a remote object's process has died.

use std::fmt;
use std::sync::{Arc, Mutex, Weak};

use crate::{Result, SpIBinder, Status, StatusCode, contain_panic, lock};

type Callback = dyn Fn() + Send + Sync;

/// A callback for the death of remote objects. Dropping it unlinks it from all of them.
///
/// It runs once for each link: on a pool thread, so
/// [start the pool](crate::Connection::start_thread_pool), or on a thread of the library's if the
/// daemon itself has gone. It may make calls, link and unlink.
///
/// ```no_run
/// # fn watch(service: softbinder::SpIBinder) -> softbinder::Result<()> {
/// let (died, wait) = std::sync::mpsc::channel();
/// let recipient = softbinder::DeathRecipient::new(move || drop(died.send(())));
/// service.link_to_death(&recipient)?;
/// wait.recv().unwrap();
/// # Ok(()) }
/// ```
#[must_use = "dropping a recipient unlinks it"]
pub struct DeathRecipient(Arc<Callback>);

impl DeathRecipient {
    /// A recipient that is not yet linked to anything.
    pub fn new(callback: impl Fn() + Send + Sync + 'static) -> Self {
        Self(Arc::new(callback))
    }
}

impl fmt::Debug for DeathRecipient {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("DeathRecipient")
    }
}

impl SpIBinder {
    /// Has `recipient` run when this object's process dies, provided that this process still holds
    /// the object then.
    ///
    /// Gives [`StatusCode::DeadObject`] if the death is already known. Does nothing for a local
    /// object, which cannot outlive the recipient's process.
    pub fn link_to_death(&self, recipient: &DeathRecipient) -> Result<()> {
        let Some(proxy) = self.proxy() else { return Ok(()) };
        let linked = proxy.link_to_death(recipient);
        linked.map_err(|error| self.blame(error, "link to death".into()))?;
        proxy.connection().expect_thread_pool();
        Ok(())
    }

    /// Undoes one [`link_to_death`](Self::link_to_death).
    ///
    /// Gives [`StatusCode::DeadObject`] if it is too late, and [`StatusCode::NameNotFound`] if
    /// there is no such link.
    pub fn unlink_to_death(&self, recipient: &DeathRecipient) -> Result<()> {
        self.proxy().map_or(Ok(()), |proxy| proxy.recipients.unlink(recipient))
    }
}

/// The recipients linked to one remote object. `None` once they have been told.
pub(crate) struct Recipients(Mutex<Option<Vec<Weak<Callback>>>>);

impl Recipients {
    pub fn new() -> Self {
        Self(Mutex::new(Some(Vec::new())))
    }

    pub fn link(&self, recipient: &DeathRecipient) -> Result<()> {
        let mut linked = lock(&self.0);
        let linked = linked.as_mut().ok_or(StatusCode::DeadObject)?;
        // Only when about to grow, so that many links take linear time.
        if linked.len() == linked.capacity() {
            linked.retain(|callback| callback.strong_count() > 0);
        }
        linked.push(Arc::downgrade(&recipient.0));
        Ok(())
    }

    pub fn unlink(&self, recipient: &DeathRecipient) -> Result<()> {
        let mut linked = lock(&self.0);
        let linked = linked.as_mut().ok_or(StatusCode::DeadObject)?;
        let wanted = Arc::downgrade(&recipient.0);
        let index =
            linked.iter().position(|callback| callback.ptr_eq(&wanted)).ok_or_else(|| {
                Status::transaction_failed(StatusCode::NameNotFound, "the recipient is not linked")
            })?;
        linked.remove(index);
        Ok(())
    }

    pub fn any(&self) -> bool {
        lock(&self.0).iter().flatten().any(|callback| callback.strong_count() > 0)
    }

    pub fn announce_death(&self) {
        let linked = lock(&self.0).take();
        for callback in linked.iter().flatten().filter_map(Weak::upgrade) {
            contain_panic(move || callback());
        }
    }
}
