//! What the servicemanager keeps for a client ends with that client, and counts against its uid.

use std::collections::HashMap;
use std::sync::Arc;

use softbinder::{DeathRecipient, ExceptionCode, Result, SpIBinder, Status, ThreadState};

/// The process that makes the current call, as the driver attests it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Caller {
    pub pid: i32,
    pub uid: u32,
}

impl Caller {
    pub fn current() -> Self {
        Self { pid: ThreadState::get_calling_pid(), uid: ThreadState::get_calling_uid() }
    }

    /// Whether the caller may change what belongs to `owner`.
    pub fn acts_for(self, owner: u32) -> bool {
        self.uid == owner || self.uid == 0
    }
}

/// Hands out up to `limit` leases to each uid.
pub struct Quota {
    limit: usize,
    things: &'static str,
    /// Each lease holds a clone, so the reference count is the uid's use, plus one.
    accounts: HashMap<u32, Arc<()>>,
}

/// One place in a [`Quota`], and the watch on its holder's death.
pub struct Lease {
    pub holder: Caller,
    _place: Arc<()>,
    _death: DeathRecipient,
}

impl Quota {
    pub fn new(limit: usize, things: &'static str) -> Self {
        Self { limit, things, accounts: HashMap::new() }
    }

    /// Takes a place for `holder`, and runs `on_death` if `object` dies while the lease lives.
    pub fn lease(
        &mut self,
        holder: Caller,
        object: &SpIBinder,
        on_death: impl Fn() + Send + Sync + 'static,
    ) -> Result<Lease> {
        let account = self.accounts.entry(holder.uid).or_default();
        if Arc::strong_count(account) > self.limit {
            let (uid, limit, things) = (holder.uid, self.limit, self.things);
            let message = format!("uid {uid} has reached the limit of {limit} {things}");
            return Err(Status::exception(ExceptionCode::IllegalState, message));
        }
        let death = DeathRecipient::new(on_death);
        object.link_to_death(&death).map_err(|_| {
            Status::exception(ExceptionCode::IllegalState, "the object's process has died")
        })?;
        Ok(Lease { holder, _place: Arc::clone(account), _death: death })
    }
}
