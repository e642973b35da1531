//! Clients that do to the wire whatever a string of bytes says: for the fuzzer, and for a test.

use std::fs::File;
use std::net::Shutdown;
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use arbitrary::{Arbitrary, Unstructured};
use softbinder_abi::kernel::{TransactionData, TransactionFlags, bc, ioctl, payload_size, push};
use softbinder_driver::daemon::Daemon;
use softbinder_driver::model::Census;
use softbinder_wire::handshake::{self, Hello};
use softbinder_wire::mailbox::{ARGUMENT, Request, operation};
use softbinder_wire::packet::{MAX_PACKETS, Packets, send_with_files};
use zerocopy::IntoBytes;

use super::peer::{descriptor, local};
use super::raw::{PAYLOAD, RawProcess, RawThread};

const MAX_DEEDS: usize = 64;
const PATIENCE: Duration = Duration::from_secs(20);

/// Something that a client does. A leading number picks a process or a thread.
#[derive(Arbitrary, Debug)]
enum Deed {
    /// Connects, sends some of a sound start and then `bytes`, and hangs up.
    Dial {
        start: Start,
        bytes: Few<u8>,
        files: Few<()>,
    },
    Open {
        area_size: u32,
        shift: u8,
    },
    Attach(u8, i32),
    /// Writes to a process's socket, and never reads the answer.
    Talk(u8, Few<u8>, Few<()>),
    HangUp(u8),
    OnThread(u8, ThreadDeed),
}

#[derive(Arbitrary, Debug)]
enum Start {
    Nothing,
    Preamble,
    /// The preamble, and a frame's length that matches the bytes.
    Frame,
    Intercept,
}

#[derive(Arbitrary, Debug)]
enum ThreadDeed {
    Scribble {
        offset: u16,
        bytes: Few<u8>,
    },
    Ring,
    Request {
        operation: u8,
        value: u32,
        flags: u8,
        packets: u8,
    },
    Ioctl {
        which: u8,
        argument: [u8; 48],
    },
    Commands {
        commands: Few<(u8, [u8; 9])>,
        room: u8,
        flags: u8,
    },
    /// A sound call to handle 0 or a reply, with descriptors of which `lent` are sent along.
    Transact {
        reply: bool,
        oneway: bool,
        named: Few<()>,
        lent: Few<()>,
        flags: u8,
    },
    Read {
        flags: u8,
    },
    Packet(Few<u8>, Few<()>),
    /// Takes the descriptors on offer, and claims these numbers for them.
    Install(Few<u32>),
    Leave,
}

/// A short list, so that one deed does not use up the input.
#[derive(Debug)]
struct Few<T>(Vec<T>);

impl<'a, T: Arbitrary<'a>> Arbitrary<'a> for Few<T> {
    fn arbitrary(input: &mut Unstructured<'a>) -> arbitrary::Result<Self> {
        let len = *input.choose(&[0, 1, 1, 2, 2, 3, 4, 5, 8, 16, 20])?;
        (0..len).map(|_| input.arbitrary()).collect::<arbitrary::Result<_>>().map(Self)
    }
}

/// Plays `script` against `daemon`, which must have no other client, and then disconnects. Fails
/// unless the daemon is empty again afterwards.
pub fn run(daemon: &Daemon, script: &[u8]) -> Result<()> {
    let mut clients = Clients::new(daemon)?;
    let mut input = Unstructured::new(script);
    for _ in 0..MAX_DEEDS {
        match input.arbitrary() {
            Ok(deed) if !input.is_empty() => clients.commit(deed)?,
            _ => break,
        }
        daemon.census();
    }
    drop(clients);
    let start = Instant::now();
    while daemon.census() != Census::default() {
        ensure!(start.elapsed() < PATIENCE, "the daemon keeps {:?}", daemon.census());
    }
    Ok(())
}

struct Clients<'a> {
    daemon: &'a Daemon,
    /// Each with whether its socket is still in step with the daemon's answers.
    processes: Vec<(RawProcess, bool)>,
    threads: Vec<RawThread>,
    file: File,
}

impl<'a> Clients<'a> {
    /// Starts with a context manager and a process that can call it.
    fn new(daemon: &'a Daemon) -> Result<Self> {
        let mut clients = Self {
            daemon,
            processes: Vec::new(),
            threads: Vec::new(),
            file: File::open("/dev/null")?,
        };
        // The driver takes the connecting thread's id for the pid, and the main thread's is ours.
        let separate =
            std::thread::scope(|scope| scope.spawn(|| daemon.connect_as_separate_process()).join());
        for stream in
            [separate.expect("connecting does not panic")?, handshake::dial(daemon.socket())?]
        {
            let process = RawProcess::open(stream, 4096)?;
            clients.threads.push(process.attach(1)?);
            clients.processes.push((process, true));
        }
        let manager = &clients.threads[0];
        manager.scribble(ARGUMENT.start as u64, local(0).as_bytes());
        manager.submit(Request {
            operation: operation::IOCTL,
            value: ioctl::BINDER_SET_CONTEXT_MGR_EXT,
            ..Request::default()
        });
        daemon.census();
        Ok(clients)
    }

    /// The daemon may refuse any deed, so only failures on this side are errors.
    fn commit(&mut self, deed: Deed) -> Result<()> {
        let process_count = self.processes.len();
        match deed {
            Deed::Dial { start, bytes, files } => {
                let preamble = handshake::preamble();
                let start = match start {
                    Start::Nothing => Vec::new(),
                    Start::Preamble => preamble.to_vec(),
                    Start::Frame => [&preamble[..], &(bytes.0.len() as u32).to_le_bytes()].concat(),
                    Start::Intercept => {
                        [&preamble[..], &handshake::encode_frame(&Hello::Intercept)].concat()
                    }
                };
                let stream = handshake::dial(self.daemon.socket())?;
                send(&stream, &[start, bytes.0].concat(), &self.file, &files);
                await_hang_up(stream)?;
            }
            Deed::Open { area_size, shift } => {
                let opened = RawProcess::open(
                    handshake::dial(self.daemon.socket())?,
                    area_size >> (shift % 32),
                );
                self.processes.extend(opened.map(|process| (process, true)));
            }
            Deed::Attach(which, tid) => {
                if let (process, true) = &self.processes[usize::from(which) % process_count] {
                    self.threads.extend(process.attach(tid));
                }
            }
            Deed::Talk(which, bytes, files) => {
                let (process, in_step) = &mut self.processes[usize::from(which) % process_count];
                *in_step = false;
                send(&process.stream, &bytes.0, &self.file, &files);
            }
            Deed::HangUp(which) => {
                let _ = self.processes[usize::from(which) % process_count]
                    .0
                    .stream
                    .shutdown(Shutdown::Write);
            }
            Deed::OnThread(which, deed) => {
                commit_on(&self.threads[usize::from(which) % self.threads.len()], deed, &self.file);
            }
        }
        Ok(())
    }
}

fn commit_on(thread: &RawThread, deed: ThreadDeed, file: &File) {
    let mut stream = Vec::new();
    let request = match deed {
        ThreadDeed::Scribble { offset, bytes } => {
            return thread.scribble(u64::from(offset) % 512, &bytes.0);
        }
        ThreadDeed::Ring => return thread.ring(),
        ThreadDeed::Packet(bytes, files) => return send(&thread.socket, &bytes.0, file, &files),
        ThreadDeed::Leave => {
            return rustix::net::shutdown(&thread.socket, rustix::net::Shutdown::Both)
                .unwrap_or(());
        }
        ThreadDeed::Request { operation, value, flags, packets } => Request {
            operation: u32::from(operation % 6),
            value,
            flags: flags.into(),
            packets: packets.into(),
        },
        ThreadDeed::Ioctl { which, argument } => {
            thread.scribble(ARGUMENT.start as u64, &argument);
            let value = ioctl::ALL[usize::from(which) % ioctl::ALL.len()];
            Request { operation: operation::IOCTL, value, ..Request::default() }
        }
        ThreadDeed::Commands { commands, room, flags } => {
            for (which, words) in commands.0 {
                let code = bc::ALL[usize::from(which) % bc::ALL.len()];
                stream.extend(code.as_bytes());
                stream.extend(&words.map(u64::from).as_bytes()[..payload_size(code)]);
            }
            Request { flags: flags.into(), ..thread.stage_write_read(&stream, room.into()) }
        }
        ThreadDeed::Transact { reply, oneway, named, lent, flags } => {
            let objects: Vec<_> = (0..named.0.len() as i32).map(descriptor).collect();
            let offsets: Vec<u64> = (0..).step_by(24).take(objects.len()).collect();
            thread.scribble(PAYLOAD, &[objects.as_bytes(), offsets.as_bytes()].concat());
            let data_size = objects.as_bytes().len() as u64;
            let transaction = TransactionData {
                flags: if oneway {
                    TransactionFlags::ONE_WAY
                } else {
                    TransactionFlags::ACCEPT_FDS
                },
                data_size,
                offsets_size: offsets.as_bytes().len() as u64,
                buffer: PAYLOAD,
                offsets: PAYLOAD + data_size,
                ..TransactionData::default()
            };
            push(&mut stream, if reply { bc::BC_REPLY } else { bc::BC_TRANSACTION }, &transaction);
            let numbers: Vec<u32> = (0..lent.0.len() as u32).collect();
            let (packets, _) =
                Packets::send(&thread.socket, &numbers, &vec![file.as_fd(); numbers.len()]);
            Request { flags: flags.into(), packets, ..thread.stage_write_read(&stream, 256) }
        }
        ThreadDeed::Read { flags } => {
            push(&mut stream, bc::BC_ENTER_LOOPER, &());
            Request { flags: flags.into(), ..thread.stage_write_read(&stream, 256) }
        }
        ThreadDeed::Install(numbers) => {
            Packets::receive(&thread.socket, MAX_PACKETS);
            let (packets, _) = Packets::send(&thread.socket, &numbers.0, &[]);
            Request { operation: operation::FILES_INSTALLED, packets, ..Request::default() }
        }
    };
    thread.submit(request);
}

fn send(socket: impl AsFd, bytes: &[u8], file: &File, copies: &Few<()>) {
    let _ = send_with_files(socket, bytes, &vec![file.as_fd(); copies.0.len()]);
}

/// Says that nothing more will come, which must make the daemon end the connection.
fn await_hang_up(mut stream: UnixStream) -> Result<()> {
    let _ = stream.shutdown(Shutdown::Write);
    stream.set_read_timeout(Some(PATIENCE))?;
    let timed_out = std::io::copy(&mut stream, &mut std::io::sink())
        .is_err_and(|error| error.kind() == std::io::ErrorKind::WouldBlock);
    ensure!(!timed_out, "the daemon keeps a connection that has ended");
    Ok(())
}
