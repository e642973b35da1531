//! A process of a scenario: it makes the system calls that the runner asks for.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::fs::File;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::sync::{Arc, Mutex};

use anyhow::{Context as _, Result, ensure};
use rustix::fs::MemfdFlags;
use rustix::net::RecvFlags;
use rustix::process::{geteuid, getuid};
use softbinder_abi::kernel::{br, ioctl};
use softbinder_client::{Channel, Consumed, Device, ReadMode};
use softbinder_wire::packet::receive_with_files;
use zerocopy::IntoBytes;

use super::encode::Encoded;
use super::link::{Link, OpenId, Request};
use super::observe::Observer;
use super::target::open_device;
use crate::scenario::{Action, Answer, Command, FILES, OTHER_USER};
use crate::sys;

struct Open {
    device: Device,
    observer: Mutex<Observer>,
}

static OPENS: Mutex<BTreeMap<OpenId, Arc<Open>>> = Mutex::new(BTreeMap::new());

/// Serves the runner at the other end of standard input, until it hangs up.
pub fn serve() -> Result<()> {
    sys::catch_interruptions();
    let _files = FILES.map(file_to_send).collect::<Result<Vec<_>>>()?;
    let control = Link::new(std::io::stdin().as_fd().try_clone_to_owned()?);
    // A scenario may send descriptor 0, and in Docker `softbinder run` cannot pass on a socket.
    rustix::stdio::dup2_stdin(File::open("/dev/null")?)?;
    let mut sockets = Vec::new();
    receive_with_files(&control, &mut [0], &mut sockets, RecvFlags::empty())?;
    for socket in sockets {
        std::thread::spawn(|| {
            let link = Link::new(socket);
            let tid = rustix::thread::gettid().as_raw_nonzero().get();
            if let Err(error) = link.send(&tid).and_then(|()| obey(link)) {
                eprintln!("worker: {error:#}");
                std::process::exit(1);
            }
        });
    }
    obey(control)
}

/// An open file whose descriptor and size are both `number`.
fn file_to_send(number: u32) -> Result<OwnedFd> {
    let file = rustix::fs::memfd_create("sent", MemfdFlags::CLOEXEC)?;
    rustix::fs::ftruncate(&file, number.into())?;
    let file = rustix::io::fcntl_dupfd_cloexec(file, number as i32)?;
    ensure!(file.as_raw_fd() == number as i32, "descriptor {number} is taken");
    Ok(file)
}

fn obey(mut link: Link) -> Result<()> {
    let mut channels = BTreeMap::new();
    while let Ok(request) = link.receive() {
        let mut answer = Answer::Done;
        match request {
            Request::Open { socket, open: id @ (_, context), area_size } => {
                let device = open_device(socket.as_deref(), context, area_size as usize)?;
                if socket.is_none() {
                    warm_up(&device)?;
                }
                let open = Arc::new(Open { device, observer: Mutex::default() });
                OPENS.lock().unwrap().insert(id, open);
            }
            Request::ChangeUser => sys::set_effective_user(OTHER_USER)?,
            Request::ShutDown => {
                let opens = std::mem::take(&mut *OPENS.lock().unwrap());
                opens.values().for_each(|open| open.device.shut_down());
                if geteuid() != getuid() {
                    sys::set_effective_user(getuid().as_raw())?;
                }
            }
            Request::Attach(id) => _ = ThreadChannel::find(&mut channels, id)?,
            Request::Act(id, action) => {
                answer = ThreadChannel::find(&mut channels, id)?.act(action)
            }
            Request::LetGo => channels.clear(),
        }
        link.send(&answer)?;
    }
    Ok(())
}

/// Makes an empty `BINDER_WRITE_READ`. Under `softbinder run`, the first ioctl after an `mmap` sleeps
/// while its descriptor is replaced, which the runner would take for a sleep in the driver.
fn warm_up(device: &Device) -> Result<()> {
    Ok(device.channel()?.write_read(&[], &mut [], ReadMode::NonBlocking).result?)
}

/// What a `BINDER_WRITE_READ` says is consumed already.
#[derive(Clone, Copy, Default)]
struct Head {
    commands: usize,
    returned_bytes: usize,
}

/// One thread's use of one device.
struct ThreadChannel {
    channel: Channel,
    open: Arc<Open>,
}

impl ThreadChannel {
    fn find(channels: &mut BTreeMap<OpenId, Self>, id: OpenId) -> Result<&mut Self> {
        Ok(match channels.entry(id) {
            Entry::Occupied(channel) => channel.into_mut(),
            Entry::Vacant(vacant) => {
                let open = OPENS.lock().unwrap().get(&id).cloned().context("not open")?;
                vacant.insert(Self { channel: open.device.channel()?, open })
            }
        })
    }

    fn act(&mut self, action: Action) -> Answer {
        match action {
            Action::WriteRead { commands, cut, room, blocking } => {
                let mode = if blocking { ReadMode::Blocking } else { ReadMode::NonBlocking };
                self.write_read(&commands, cut.into(), room.into(), mode, Head::default())
            }
            Action::Resume { commands, skipped, room, filled } => {
                let head = Head { commands: skipped.into(), returned_bytes: filled.into() };
                self.write_read(&commands, 0, room.into(), ReadMode::NonBlocking, head)
            }
            Action::Ioctl { request, mut words } => {
                let errno = errno_of(self.channel.ioctl(request, &mut words[..]));
                if request == ioctl::BINDER_GET_EXTENDED_ERROR {
                    // The id counts all objects since the driver started.
                    words[0] = words[0].min(1);
                }
                Answer::Ioctl { errno, words }
            }
            Action::Poll => match self.channel.poll() {
                Ok(readable) => Answer::Readable(readable),
                Err(errno) => Answer::Ioctl { errno: errno.raw_os_error(), words: Vec::new() },
            },
        }
    }

    fn write_read(
        &mut self,
        commands: &[Command],
        cut: usize,
        room: usize,
        mode: ReadMode,
        head: Head,
    ) -> Answer {
        let Self { channel, open } = self;
        let base = open.device.area_base();
        if cut > 0 {
            // A driver reads a command to its end, even past `write_size`. This leaves the whole
            // stream in the mailbox, at the place to which the cut one is about to go.
            let rehearsal = Encoded::new(commands, channel, base);
            channel.stage(&rehearsal.stream);
            channel.clear_staged();
        }
        let encoded = Encoded::new(commands, channel, base);
        let stream = &encoded.stream[..encoded.stream.len().saturating_sub(cut)];
        let mut returns = vec![0; room];
        for word in returns[..head.returned_bytes].chunks_exact_mut(4) {
            word.copy_from_slice(br::BR_NOOP.as_bytes());
        }
        let written = encoded.starts.get(head.commands).copied().unwrap_or(stream.len());
        let consumed = Consumed { written, read: head.returned_bytes };
        let exchange = channel.resume_write_read(stream, &mut returns, consumed, mode);
        channel.clear_staged();

        let done =
            encoded.frees.iter().filter(|(start, _)| (written..exchange.written).contains(start));
        let frees: Vec<i64> = done.map(|&(_, offset)| offset).collect();
        let returns = &returns[..exchange.read.min(room)];
        let (returns, freed) =
            open.observer.lock().unwrap().describe(&open.device, returns, &frees);
        Answer::Exchange {
            errno: errno_of(exchange.result),
            written: exchange.written as u32,
            read: exchange.read as u32,
            returns,
            freed,
        }
    }
}

fn errno_of(result: rustix::io::Result<()>) -> i32 {
    result.err().map_or(0, |errno| errno.raw_os_error())
}
