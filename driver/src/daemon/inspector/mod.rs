//! The daemon's side of `state`, `trace` and `inject`.

use std::time::Duration;

use tokio::net::UnixStream;

use super::handle::ModelHandle;
use crate::model::{Call, Event, Verdict};

/// Lives on the model's thread and sees each event.
#[derive(Default)]
pub(super) struct Inspector {}

impl Inspector {
    pub(super) fn watching(&self) -> bool {
        false
    }

    pub(super) fn observe(&mut self, _now: Duration, _event: Event<'_>) {}

    pub(super) fn screen(&mut self, _call: &Call<'_>) -> Verdict {
        Verdict::Deliver
    }
}

/// Serves one connection of the daemon's owner.
pub(super) async fn serve(_stream: UnixStream, _model: ModelHandle) {}

/// Logs trouble as it arises.
pub(super) async fn watch_health(_model: ModelHandle) {}
