//! The daemon against supervisors that keep to no rule.

use std::os::fd::OwnedFd;
use std::process::{Command, Stdio};

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{RngSeed, TestRunner};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use softbinder_abi::kernel::{
    Context, FdObject, ObjectFlags, TransactionData, TransactionFlags, WriteRead, bc, ioctl, object,
};
use softbinder_test::wait_until;
use softbinder_wire::handshake::{self, ConnectError, Hello, TIMEOUT};
use zerocopy::{FromZeros, IntoBytes};

use super::*;
use crate::client_file::ClientFile;
use crate::relay::*;

const ARGUMENT: u64 = 0x1000;
const COMMANDS: u64 = 0x2000;
const PAYLOAD: u64 = 0x3000;
const OFFSETS: u64 = 0x4000;
const RETURNS: u64 = 0x5000;
const AREA: u64 = 0x10_0000;
const LENT: u32 = 7;
const LAST_CALL: CallId = CallId(u64::MAX);

fn connect(daemon: &Daemon) -> Result<MessageStream, ConnectError> {
    let stream = handshake::dial(daemon.socket())?;
    handshake::greet(&stream, Hello::Intercept)?;
    Ok(MessageStream::new(OwnedFd::from(stream).into()))
}

fn mostly(usual: u64) -> impl Strategy<Value = u64> {
    prop_oneof![8 => Just(usual), 1 => select(vec![0, 1, 1 << 63, u64::MAX - 4095, u64::MAX])]
}

fn command() -> impl Strategy<Value = Vec<u8>> {
    let code = select(vec![bc::BC_TRANSACTION, bc::BC_TRANSACTION, bc::BC_REPLY]);
    let transaction = (
        code,
        select(vec![TransactionFlags::empty(), TransactionFlags::ONE_WAY]),
        select(vec![0, 8]),
    )
        .prop_map(|(code, flags, offsets_size)| {
            let (data_size, buffer, offsets) = (size_of::<FdObject>() as u64, PAYLOAD, OFFSETS);
            let blank = TransactionData::new_zeroed();
            let data = TransactionData { flags, data_size, offsets_size, buffer, offsets, ..blank };
            [code.as_bytes(), data.as_bytes()].concat()
        });
    let free = mostly(AREA).prop_map(|at| [bc::BC_FREE_BUFFER.as_bytes(), at.as_bytes()].concat());
    prop_oneof![3 => transaction, 1 => free, 2 => Just(bc::BC_ENTER_LOOPER.as_bytes().to_vec())]
}

fn captured(request: u32, argument: &[u8]) -> CapturedIoctl {
    let mut memory = Memory::default();
    memory.push(ARGUMENT, argument);
    CapturedIoctl { request, arg: ARGUMENT, memory, lent: vec![LENT], ..CapturedIoctl::default() }
}

fn any_ioctl() -> impl Strategy<Value = CapturedIoctl> {
    let parts = (vec(command(), 0..3), mostly(RETURNS), mostly(256), any::<bool>());
    let write_read = parts.prop_map(|(commands, read_buffer, read_size, nonblocking)| {
        let commands = commands.concat();
        let (write_buffer, write_size) = (COMMANDS, commands.len() as u64);
        let buffers =
            WriteRead { write_buffer, write_size, read_buffer, read_size, ..WriteRead::default() };
        let file = FdObject { kind: object::BINDER_TYPE_FD, fd: LENT, ..FdObject::new_zeroed() };
        let mut ioctl = captured(ioctl::BINDER_WRITE_READ, buffers.as_bytes());
        ioctl.memory.push(COMMANDS, &commands);
        ioctl.memory.push(PAYLOAD, file.as_bytes());
        ioctl.memory.push(OFFSETS, &[0; 8]);
        CapturedIoctl { nonblocking, ..ioctl }
    });
    let other = (select(ioctl::ALL), vec(any::<u8>(), 0..64));
    prop_oneof![4 => write_read, 1 => other.prop_map(|(request, bytes)| captured(request, &bytes))]
}

fn any_order(pids: [i32; 2]) -> impl Strategy<Value = Request> {
    let (call, device) = (|| (0..4u64).prop_map(CallId), || (0..3u64).prop_map(DeviceId));
    let caller = || (device(), -1..2).prop_map(|(device, tid)| Caller { device, tid });
    let pid = select(vec![pids[0], pids[1], 0, -1, i32::MAX]);
    let watch = select(vec![Watch::Never, Watch::IfIdle, Watch::UntilNextCall, Watch::Always]);
    prop_oneof![
        20 => (call(), caller(), any_ioctl())
            .prop_map(|(call, caller, ioctl)| Request::Ioctl { call, caller, ioctl }),
        2 => (call(), device(), pid)
            .prop_map(|(call, device, pid)| Request::Open { call, device, context: Context::Binder, pid }),
        3 => (device(), mostly(AREA), mostly(4096))
            .prop_map(|(device, address, size)| Request::Map { device, address, size }),
        4 => (caller(), proptest::option::of(vec(any::<u32>(), 0..3)))
            .prop_map(|(caller, numbers)| Request::Installed { caller, numbers }),
        3 => (call(), -1..2, vec(device(), 0..3), watch)
            .prop_map(|(call, tid, devices, watch)| Request::Poll { call, tid, devices, watch }),
        3 => caller().prop_map(|caller| Request::Interrupt { caller }),
        2 => caller().prop_map(|caller| Request::Forget { caller }),
        2 => device().prop_map(|device| Request::Flush { device }),
        3 => device().prop_map(|device| Request::InferPolls { device }),
        1 => device().prop_map(|device| Request::Release { device }),
    ]
}

/// Two devices, the first of them a context manager that takes descriptors.
fn opening(pids: [i32; 2], address: u64, size: u64) -> Vec<Request> {
    let (call, context) = (CallId(0), Context::Binder);
    let open = |(id, pid)| {
        let device = DeviceId(id);
        [Request::Open { call, device, context, pid }, Request::Map { device, address, size }]
    };
    let manager = [object::BINDER_TYPE_BINDER, ObjectFlags::ACCEPTS_FDS.bits(), 0, 0, 0, 0];
    let ioctl = captured(ioctl::BINDER_SET_CONTEXT_MGR_EXT, manager.as_bytes());
    let caller = Caller { device: DeviceId(0), tid: 0 };
    (0..).zip(pids).flat_map(open).chain([Request::Ioctl { call, caller, ioctl }]).collect()
}

/// Gives the orders, each with a file, and returns the reports.
fn give(mut stream: MessageStream, orders: impl Iterator<Item = Request>) -> Vec<Response> {
    let file = ClientFile::from(OwnedFd::from(std::fs::File::open("/dev/null").unwrap()));
    let file = std::sync::Arc::new(file);
    for message in orders {
        let files = Vec::from_iter(matches!(message, Request::Ioctl { .. }).then(|| file.clone()));
        stream.queue(WithFiles { message, files });
    }
    let last = Request::Poll { call: LAST_CALL, tid: 0, devices: vec![], watch: Watch::Never };
    stream.queue(last.into());
    let mut reports = Vec::new();
    while !matches!(reports.last(), Some(Response::Polled { call: LAST_CALL, .. })) {
        let room = if stream.flush().unwrap() { PollFlags::empty() } else { PollFlags::OUT };
        let patience = Timespec::try_from(TIMEOUT).unwrap();
        let ready = poll(&mut [PollFd::new(&stream, PollFlags::IN | room)], Some(&patience));
        assert_ne!(ready, Ok(0), "the daemon hangs");
        reports.extend(stream.receive::<Response>().unwrap().map(|letter| letter.message));
    }
    reports
}

#[test]
fn any_orders_are_survived_and_leave_nothing_behind() {
    let folder = tempfile::tempdir().unwrap();
    let daemon = Daemon::start(Config::new(folder.path().join("socket"))).unwrap();
    let programs = [(); 2].map(|()| Command::new("cat").stdin(Stdio::piped()).spawn().unwrap());
    let pids = programs.each_ref().map(|program| program.id() as i32);

    let (rng_seed, installs) = (RngSeed::Fixed(1), std::cell::Cell::new(0));
    let config = ProptestConfig {
        rng_seed,
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Default::default()
    };
    let script = (mostly(AREA), mostly(4096), vec(any_order(pids), 0..60));
    let outcome = TestRunner::new(config).run(&script, |(address, size, orders)| {
        let orders = opening(pids, address, size).into_iter().chain(orders);
        let reports = give(connect(&daemon).unwrap(), orders);
        let is_install = |report: &&Response| matches!(report, Response::Install { .. });
        installs.update(|count| count + reports.iter().filter(is_install).count());
        wait_until("the driver is empty", || daemon.census() == Census::default());
        Ok(())
    });
    for mut program in programs {
        program.wait().unwrap();
    }
    outcome.unwrap();
    assert!(installs.get() > 10, "only {installs:?} calls got as far as their descriptors");
}

#[test]
fn one_supervisor_too_many_is_told_the_limit() {
    let folder = tempfile::tempdir().unwrap();
    let config = Config { supervisors: 1, ..Config::new(folder.path().join("socket")) };
    let daemon = Daemon::start(config).unwrap();
    let first = connect(&daemon).unwrap();
    let refusal = connect(&daemon).err().unwrap().to_string();
    assert!(refusal.contains("limit of 1 `softbinder run`"), "{refusal}");

    drop(first);
    wait_until("a client fits again", || connect(&daemon).is_ok());
}
