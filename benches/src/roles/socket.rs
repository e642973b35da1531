//! The baseline: 64 bytes there and back over a direct Unix socket, with blocking calls.

use std::io::{Read, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;
use std::thread;

use anyhow::{Result, ensure};

use crate::load::{Load, SMALL};

/// Gives each client a thread.
pub(super) fn serve(socket: &Path) -> Result<()> {
    let listener = UnixListener::bind(socket)?;
    thread::spawn(move || {
        for mut client in listener.incoming().map_while(Result::ok) {
            thread::spawn(move || {
                let mut message = SMALL;
                while client.read_exact(&mut message).is_ok() && client.write_all(&message).is_ok()
                {
                }
            });
        }
    });
    super::stand_by()
}

pub(super) fn call(socket: &Path) -> Result<()> {
    let mut server = UnixStream::connect(socket)?;
    let step = || {
        let mut reply = [0; SMALL.len()];
        server.write_all(&SMALL)?;
        server.read_exact(&mut reply)?;
        ensure!(reply == SMALL);
        Ok(())
    };
    Load::new(1, step).obey(&[])
}
