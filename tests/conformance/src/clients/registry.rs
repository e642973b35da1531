//! A context manager that keeps objects in numbered slots, and echoes.

use std::collections::HashMap;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Result, bail, ensure};
use softbinder_abi::kernel::{TransactionFlags, bc};
use zerocopy::IntoBytes;

use super::Running;
use super::peer::{Event, Outgoing, Peer, local, remote};

/// Answers with the data of the call.
pub const ECHO: u32 = 1;
/// Answers with the caller's pid and euid, as the driver gave them.
pub const WHO_AM_I: u32 = 2;
/// Keeps the object of the call in the slot that its first byte names, with its data.
const PUT: u32 = 3;
/// Answers with the object and the data in a slot.
const GET: u32 = 4;

/// Runs `program registry SOCKET`, and waits until it serves.
pub fn start(program: &Path, socket: &Path) -> Result<Running> {
    let mut registry =
        Running::start(Command::new(program).arg("registry").arg(socket).stdout(Stdio::piped()))?;
    let ready = registry.0.stdout.take().and_then(|output| BufReader::new(output).lines().next());
    ensure!(ready.is_some(), "the registry did not start");
    Ok(registry)
}

/// Serves until the daemon is gone.
pub fn serve(socket: &Path) -> Result<()> {
    let mut peer = Peer::connect(socket)?;
    peer.become_manager()?;
    peer.queue(bc::BC_ENTER_LOOPER, &());
    println!("ready");
    let mut slots = HashMap::<u8, (u32, Vec<u8>)>::new();
    while let Ok(call) = peer.next_call() {
        let (mut objects, mut data) = (Vec::new(), Vec::new());
        match (call.header.code, call.data.first(), call.objects.first()) {
            (ECHO, ..) => data.clone_from(&call.data),
            (WHO_AM_I, ..) => {
                data.extend([call.header.sender_pid as u32, call.header.sender_euid].as_bytes())
            }
            (PUT, Some(&slot), Some(object)) => {
                let handle = object.binder as u32;
                peer.queue(bc::BC_ACQUIRE, &handle);
                if let Some((replaced, _)) = slots.insert(slot, (handle, call.data.clone())) {
                    peer.queue(bc::BC_RELEASE, &replaced);
                }
            }
            (GET, Some(slot), _) => {
                if let Some((handle, kept)) = slots.get(slot) {
                    objects.push(remote(*handle));
                    data.extend(&kept[1..]);
                }
            }
            _ => {}
        }
        let oneway = call.header.flags.contains(TransactionFlags::ONE_WAY);
        peer.free(call);
        if !oneway {
            peer.reply(Outgoing { objects: &objects, data: &data, ..Outgoing::default() })?;
        }
    }
    Ok(())
}

/// Calls the registry, and returns the data of its reply.
pub fn ask(peer: &mut Peer, outgoing: Outgoing<'_>) -> Result<Vec<u8>> {
    match peer.call(0, outgoing)? {
        Event::Reply(reply) => Ok(peer.free(reply)),
        other => bail!("a call to the registry got {other:?}"),
    }
}

/// Puts an object of `peer`'s into `slot`, with a `note`.
pub fn publish(peer: &mut Peer, slot: u8, note: &[u8]) -> Result<()> {
    let data = [&[slot], note].concat();
    ask(peer, Outgoing { code: PUT, objects: &[local(1)], data: &data, oneway: false }).map(drop)
}

/// A strong handle to the object in `slot`, and its note.
pub fn look_up(peer: &mut Peer, slot: u8) -> Result<Option<(u32, Vec<u8>)>> {
    let reply = match peer.call(0, Outgoing { code: GET, data: &[slot], ..Outgoing::default() })? {
        Event::Reply(reply) => reply,
        other => bail!("a call to the registry got {other:?}"),
    };
    let handle = reply.objects.first().map(|object| object.binder as u32);
    handle.iter().for_each(|handle| peer.queue(bc::BC_ACQUIRE, handle));
    let note = peer.free(reply);
    Ok(handle.map(|handle| (handle, note)))
}
