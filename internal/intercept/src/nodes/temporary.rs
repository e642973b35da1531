//! Nodes in the machine's own `/dev` that last as long as any `softbinder run` uses them.
//!
//! A file in `/dev` lists them, and each user holds a shared lock on it. The one who leaves last
//! can lock it alone, and removes them. If that one is killed or is not root, the next does.

use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::time::{Duration, Instant};

use super::{Obstacle, Step, layout};

const LIST: &str = "/dev/.softbinder-temporary";
const LEFT_IN_PLACE: &str = "the temporary nodes stay until root's next `run`";
/// Anyone can lock `/dev` for good, so the wait is bounded.
const PATIENCE: Duration = Duration::from_secs(5);

/// The turn to look at the nodes and change them.
pub(super) struct DevLock {
    _folder: File,
}

impl DevLock {
    pub(super) fn take() -> Result<Self, Obstacle> {
        let (folder, start) = (File::open("/dev").step("open /dev")?, Instant::now());
        loop {
            match folder.try_lock() {
                Ok(()) => return Ok(Self { _folder: folder }),
                Err(TryLockError::Error(cause)) => return Err(cause).step("lock /dev"),
                Err(TryLockError::WouldBlock) if start.elapsed() > PATIENCE => {
                    return Err(Obstacle(format!(
                        "another process has held the lock on /dev for {PATIENCE:?}; `lslocks` names it"
                    )));
                }
                Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(1)),
            }
        }
    }
}

/// Keeps the temporary nodes in place.
pub(super) struct Lease(File);

impl Lease {
    /// Whether any node is temporary. The list is made before the first, and goes after the last.
    pub(super) fn is_needed() -> bool {
        fs::exists(LIST).unwrap_or(true)
    }

    /// `None` if no node is temporary.
    pub(super) fn join(_: &DevLock) -> Option<Self> {
        let list = File::open(LIST).ok()?;
        list.try_lock_shared().ok().map(|()| Self(list))
    }

    /// Makes what `/dev` lacks.
    pub(super) fn create(lock: &DevLock) -> Result<Option<Self>, Obstacle> {
        let missing = layout::missing();
        if !missing.is_empty() {
            // The list comes first, so that no crash leaves a node that seems to be meant to stay.
            let list = [listed(), missing.clone()].concat().join("\n");
            fs::write(LIST, list).step(format_args!("write {LIST}"))?;
            layout::set_mode(LIST, 0o644)?;
            layout::create_missing(layout::make_node).inspect_err(|_| {
                if layout::remove(&missing).is_ok() && listed() == missing {
                    let _ = Self::end_all(lock);
                }
            })?;
        }
        Ok(Self::join(lock))
    }

    /// From now on, no node counts as temporary.
    pub(super) fn end_all(_: &DevLock) -> Result<(), Obstacle> {
        match fs::remove_file(LIST) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            outcome => outcome.step(format_args!("remove {LIST}")),
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let lock = match DevLock::take() {
            Ok(lock) => lock,
            Err(obstacle) => return tracing::warn!("{LEFT_IN_PLACE}: {obstacle}"),
        };
        let is_current = rustix::fs::fstat(&self.0).is_ok_and(|list| list.st_nlink > 0);
        let is_last = self.0.unlock().is_ok() && self.0.try_lock().is_ok();
        if is_current
            && is_last
            && let Err(obstacle) = layout::remove(&listed()).and_then(|_| Self::end_all(&lock))
        {
            tracing::debug!("{LEFT_IN_PLACE}: {obstacle}");
        }
        // Within the turn, or the next user would find the list locked.
        let _ = self.0.unlock();
    }
}

fn listed() -> Vec<String> {
    fs::read_to_string(LIST).unwrap_or_default().lines().map(str::to_owned).collect()
}
