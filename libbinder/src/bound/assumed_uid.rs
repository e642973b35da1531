//! The uid of an app, for a process that the OS knows under another.

use std::io::Read;
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::path::Path;

use softbinder_wire::handshake::{self, Hello};

use crate::{Result, Status, StatusCode};

/// While this lives, a daemon gives the receivers of this process's calls another uid.
#[derive(Debug)]
pub struct AssumedUid(UnixStream);

impl AssumedUid {
    /// Takes `uid` at the daemon on `socket`, which only the daemon's owner may do.
    pub fn new(socket: &Path, uid: u32) -> Result<Self> {
        let assume = |stream| handshake::greet(&stream, Hello::AssumeUid { uid }).map(|_| stream);
        handshake::dial(socket).and_then(assume).map(Self).map_err(|error| {
            let message = format!("cannot take the uid {uid}: {error}");
            Status::transaction_failed(StatusCode::PermissionDenied, message)
        })
    }
}

impl Drop for AssumedUid {
    fn drop(&mut self) {
        // The daemon hangs up once the real uid is back.
        _ = self.0.shutdown(Shutdown::Write);
        _ = self.0.set_read_timeout(Some(handshake::TIMEOUT));
        _ = self.0.read_to_end(&mut Vec::new());
    }
}
