//! Waiting for a service, and saying why the wait goes on.

use std::fmt;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use super::protocol::IAdvisor;
use crate::timeout::{Deadline, GRACE};
use crate::warning::warning;
use crate::{Connection, Result, SpIBinder};

/// A waiter that gets notifications still asks this often, to start a lazy service again.
const LONGEST_PAUSE_NOTIFIED: Duration = Duration::from_secs(1);
const LONGEST_PAUSE_POLLING: Duration = Duration::from_millis(50);
/// When a waiter first asks for the reason. The servicemanager logs it itself a little later.
const LONG_WAIT: Duration = Duration::from_millis(2500);

/// The end of a wait in vain, with the servicemanager's idea of the reason.
#[derive(Default, PartialEq)]
pub(super) struct Missing(Option<String>);

/// A clause to follow a sentence, or nothing.
impl fmt::Display for Missing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0
            .iter()
            .try_for_each(|reason| write!(f, "; {}", reason.replace(char::is_control, " ")))
    }
}

impl Connection {
    /// As [`await_service`](Self::await_service), even if the servicemanager does not answer.
    pub(super) fn await_service_by(
        &self,
        name: &str,
        deadline: Deadline,
    ) -> Result<Result<SpIBinder, Missing>> {
        let (connection, name) = (self.clone(), name.to_owned());
        let wait = move || connection.await_service(&name, deadline);
        let found =
            self.calls_to_servicemanager()?.run(deadline.left().saturating_add(GRACE), wait)?;
        found.ok_or_else(|| deadline.missed_by("the servicemanager"))?
    }

    pub(super) fn await_service(
        &self,
        name: &str,
        deadline: Deadline,
    ) -> Result<Result<SpIBinder, Missing>> {
        let manager = self.service_manager()?;
        let (added, additions) = mpsc::channel();
        let mut watch = None;
        let mut pause = Duration::from_millis(1);
        let (began, mut ask_after, mut told) = (Instant::now(), LONG_WAIT, Missing::default());
        loop {
            if let Some(found) = manager.getService(name)? {
                found.set_label(name);
                return Ok(Ok(found));
            }
            let left = deadline.left();
            if left.is_zero() {
                return Ok(Err(self.why_missing(name)));
            }
            if began.elapsed() >= ask_after {
                ask_after *= 2;
                let missing = self.why_missing(name);
                if missing.0.is_some() && missing != told {
                    warning!("the wait for the service {name:?} goes on{missing}");
                    told = missing;
                }
            }
            // Without a pool, a notification would lie unread and hold the service for ever.
            if watch.is_none() && self.is_thread_pool_started() && self.has_service_notifications()
            {
                let added = added.clone();
                watch = Some(self.register_for_notifications(name, move |_| _ = added.send(()))?);
                pause = LONGEST_PAUSE_NOTIFIED;
            } else if watch.is_none() {
                pause = (pause * 2).min(LONGEST_PAUSE_POLLING);
            }
            _ = additions.recv_timeout(pause.min(left));
        }
    }

    /// Any servicemanager but softbinder's refuses the question.
    fn why_missing(&self, name: &str) -> Missing {
        let ask = |manager: SpIBinder| manager.as_interface::<dyn IAdvisor>().whyMissing(name);
        Missing(self.context_object().and_then(ask).unwrap_or_default())
    }
}
