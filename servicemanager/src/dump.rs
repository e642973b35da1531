//! Writing a state's description to a reader that may never read.

use std::fmt::Display;
use std::io::Write;
use std::sync::{Arc, Mutex};

use softbinder::{Result, Status, StatusCode};

use crate::lock;

/// Each can block a pool thread for ever, and most of the pool must stay free for lookups.
const MAX_DUMPS_AT_ONCE: usize = 4;

/// Counts the dumps that are being written: each holds a clone.
#[derive(Default)]
pub struct Dumps(Arc<()>);

impl Dumps {
    pub fn write(&self, state: &Mutex<impl Display>, out: &mut dyn Write) -> Result<()> {
        let (_turn, text) = {
            let state = lock(state);
            if Arc::strong_count(&self.0) > MAX_DUMPS_AT_ONCE {
                let message = format!("{MAX_DUMPS_AT_ONCE} earlier dumps wait for their readers");
                return Err(Status::transaction_failed(StatusCode::WouldBlock, message));
            }
            (Arc::clone(&self.0), state.to_string())
        };
        out.write_all(text.as_bytes())?;
        Ok(out.flush()?)
    }
}
