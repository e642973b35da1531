//! A process of the soak: it calls the others without a pause, and checks their calls to it.
//!
//! Each call carries its number among those of its kind from one member to another, and only an
//! accepted call uses up a number. So a receiver sees any loss, repetition or overtaking at once.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::os::fd::AsRawFd;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use anyhow::{Context as _, Result, bail, ensure};
use fastrand::Rng;
use softbinder_abi::kernel::{HandleCookie, Reason, TransactionFlags, bc};
use softbinder_client::Device;
use zerocopy::{FromBytes, IntoBytes};

use super::{Report, SLOTS, Stream};
use crate::clients::peer::{Event, Message, Outgoing, Peer, descriptor, local};
use crate::clients::registry;

const SERVING_THREADS: usize = 2;
const CALLS_PER_REPORT: u64 = 50;

type Counts = BTreeMap<Stream, u64>;

/// Is member `id`. It stops calling at the first byte of its input, and ends with that input.
pub fn serve(socket: &Path, id: u64) -> Result<()> {
    let mut peer = Peer::connect(socket)?;
    let (received, stop) = (Arc::new(Mutex::new(Counts::new())), Arc::new(AtomicBool::new(false)));
    for _ in 0..SERVING_THREADS {
        let (device, received) = (Arc::clone(&peer.device), Arc::clone(&received));
        spawn(id, move || answer_calls(id, device, &received));
    }
    registry::publish(&mut peer, (id % SLOTS) as u8, id.as_bytes())?;
    peer.flush()?;
    let (device, stopped) = (Arc::clone(&peer.device), Arc::clone(&stop));
    spawn(id, move || Caller::new(id, device)?.run(&stopped));

    for _ in std::io::stdin().lock().bytes() {
        stop.store(true, Ordering::Relaxed);
    }
    received
        .lock()
        .unwrap()
        .iter()
        .for_each(|(&stream, &count)| Report::Received(stream, count).send());
    Report::Finished.send();
    Ok(())
}

fn spawn(id: u64, work: impl FnOnce() -> Result<()> + Send + 'static) {
    std::thread::spawn(move || {
        if let Err(error) = work() {
            Report::Fault(format!("member {id}: {error:#}")).send();
        }
    });
}

fn answer_calls(id: u64, device: Arc<Device>, received: &Mutex<Counts>) -> Result<()> {
    let mut peer = Peer::join(device)?;
    peer.queue(bc::BC_ENTER_LOOPER, &());
    loop {
        let call = peer.next_call()?;
        let oneway = call.header.flags.contains(TransactionFlags::ONE_WAY);
        let ([from, number], filler) =
            <[u64; 2]>::read_from_prefix(&call.data).ok().context("a short call")?;
        let stream = Stream { from, to: id, oneway };
        let due =
            *received.lock().unwrap().entry(stream).and_modify(|count| *count += 1).or_insert(1);
        ensure!(number == due, "{stream:?} brought call {number} instead of {due}");
        ensure!(
            filler == vec![number as u8; filler.len()],
            "call {number} of {stream:?} is damaged"
        );
        if let (false, Some(callback)) = (oneway, call.objects.first()) {
            match peer.call(callback.binder as u32, Outgoing::default())? {
                Event::Reply(reply) => drop(peer.free(reply)),
                Event::Dead => Report::SeenDead(from).send(),
                other => bail!("a call back to {from} got {other:?}"),
            }
        }
        peer.free(call);
        if !oneway {
            peer.reply(Outgoing { data: [from, number].as_bytes(), ..Outgoing::default() })?;
        }
    }
}

struct Caller {
    id: u64,
    peer: Peer,
    rng: Rng,
    file: File,
    /// The handle and the id of the member in each slot.
    others: BTreeMap<u8, (u32, u64)>,
    sent: Counts,
}

impl Caller {
    fn new(id: u64, device: Arc<Device>) -> Result<Self> {
        let (peer, file) = (Peer::join(device)?, File::open("/dev/null")?);
        Ok(Self {
            id,
            peer,
            rng: Rng::with_seed(id),
            file,
            others: BTreeMap::new(),
            sent: Counts::new(),
        })
    }

    fn run(&mut self, stop: &AtomicBool) -> Result<()> {
        let mut accepted = 0;
        while !stop.load(Ordering::Relaxed) {
            let slot = ((self.id + self.rng.u64(1..SLOTS)) % SLOTS) as u8;
            if let Some((handle, to)) = self.find(slot)? {
                accepted += u64::from(self.call(slot, handle, to)?);
            }
            if accepted == CALLS_PER_REPORT {
                Report::Calls(std::mem::take(&mut accepted)).send();
            }
        }
        self.peer.flush()?;
        self.sent.iter().for_each(|(&stream, &count)| Report::Sent(stream, count).send());
        Report::Finished.send();
        Ok(())
    }

    fn find(&mut self, slot: u8) -> Result<Option<(u32, u64)>> {
        if !self.others.contains_key(&slot)
            && let Some((handle, note)) = registry::look_up(&mut self.peer, slot)?
        {
            let id = u64::read_from_bytes(&note).ok().context("a short note")?;
            self.peer
                .queue(bc::BC_REQUEST_DEATH_NOTIFICATION, &HandleCookie { handle, cookie: id });
            self.others.insert(slot, (handle, id));
        }
        Ok(self.others.get(&slot).copied())
    }

    /// Returns whether the call was accepted.
    fn call(&mut self, slot: u8, handle: u32, to: u64) -> Result<bool> {
        let stream = Stream { from: self.id, to, oneway: self.rng.bool() };
        let number = self.sent.get(&stream).unwrap_or(&0) + 1;
        let header = [self.id, number];
        let filler_len =
            if self.rng.u8(..32) == 0 { self.rng.usize(..32 << 10) } else { self.rng.usize(..200) };
        let data = [header.as_bytes(), &vec![number as u8; filler_len]].concat();
        let objects = [local(self.rng.u64(2..10)), descriptor(self.file.as_raw_fd())];
        let objects = &objects[..self.rng.usize(..32).saturating_sub(28).min(2)];

        let outgoing = Outgoing { code: 0, oneway: stream.oneway, objects, data: &data };
        match self.peer.call_and_serve(handle, outgoing, answer_callback)? {
            Event::Accepted => {}
            Event::Reply(reply) => {
                ensure!(
                    self.peer.free(reply) == header.as_bytes(),
                    "call {number} of {stream:?} got another's reply"
                );
            }
            Event::Refused(Reason::OnewaySpaceFull) => return Ok(false),
            Event::Dead => {
                Report::SeenDead(to).send();
                self.peer.queue(bc::BC_RELEASE, &handle);
                self.others.remove(&slot);
                return Ok(false);
            }
            other => bail!("call {number} of {stream:?} got {other:?}"),
        }
        self.sent.insert(stream, number);
        Ok(true)
    }
}

fn answer_callback(peer: &mut Peer, callback: Message) -> Result<()> {
    peer.free(callback);
    peer.reply(Outgoing::default())
}
