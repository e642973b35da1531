//! The stub in this very process, with the test as its supervisor.
//!
//! The descriptor is a plain pipe, so `ENOTTY` shows that the stub went to the system call.
#![allow(unsafe_code)]

use std::ffi::c_void;
use std::fs::File;
use std::io::PipeReader;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;
use std::ptr::null_mut;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;

use rustix::mm::{MapFlags, MprotectFlags, ProtFlags, mmap, mmap_anonymous, mprotect};
use softbinder_abi::kernel::ioctl::{BINDER_VERSION, BINDER_WRITE_READ};
use softbinder_abi::kernel::{TransactionData, WriteRead, bc, payload_size, push};
use zerocopy::IntoBytes;

use super::site::Site;
use super::stub::code_page;
use crate::shortcut::table::{PAGE, RequestHeader, Slot, Table, file, slot};
use softbinder_driver::relay::{CallId, Memory};

const BY_SYSTEM_CALL: i64 = -libc::ENOTTY as i64;
/// The deadline of a request: half a minute or more.
const YIELDS: u32 = 100_000_000;
const READ_WRITE: ProtFlags = ProtFlags::READ.union(ProtFlags::WRITE);
/// Leaves rdx at both ends of the red zone.
const BEFORE_SITE: [u8; 10] = [0x48, 0x89, 0x54, 0x24, 0xf8, 0x48, 0x89, 0x54, 0x24, 0x80];
/// `syscall`, loads those two words into rcx and r11, and returns.
const SITE: [u8; 13] =
    [0x0f, 0x05, 0x48, 0x8b, 0x4c, 0x24, 0xf8, 0x4c, 0x8b, 0x5c, 0x24, 0x80, 0xc3];

struct Rig {
    table: Table,
    slot: Slot,
    entry: usize,
    anchor: usize,
    pipe: PipeReader,
}

impl Rig {
    /// With an open slot for the calling thread.
    fn new() -> Self {
        let (table, memory) = Table::create().unwrap();
        let memory = File::from(memory);
        let map = |at: *mut c_void, len, protection, flags, offset: usize| {
            // SAFETY: `at` is null, or a page that nothing uses yet.
            unsafe { mmap(at, len, protection, flags | MapFlags::SHARED, &memory, offset as u64) }
        };
        let (code, anywhere) = (ProtFlags::READ | ProtFlags::EXEC, MapFlags::empty());
        let site = map(null_mut(), PAGE, code, anywhere, file::PATCH).unwrap();
        let page = code_page(&Site { syscall: site as u64, displaced: BEFORE_SITE.to_vec() });
        memory.write_all_at(&SITE, file::PATCH as u64).unwrap();
        memory.write_all_at(&page.bytes, file::CODE as u64).unwrap();
        let home = pages(2);
        map(home as _, PAGE, code, MapFlags::FIXED, file::CODE).unwrap();
        let slots = map(null_mut(), file::SIZE - file::OWNERS, READ_WRITE, anywhere, file::OWNERS);
        let own_tid = rustix::thread::gettid().as_raw_pid() as u32;
        let slot = table.assign(3, own_tid, CallId(1), YIELDS);
        let pipe = std::io::pipe().unwrap().0;
        let rig = Self { table, slot, entry: home + page.entry, anchor: home + PAGE, pipe };
        rig.set_anchor(slots.unwrap() as usize);
        rig
    }

    fn set_anchor(&self, slots: usize) {
        // SAFETY: the page is this rig's own.
        unsafe { (self.anchor as *mut usize).write(slots) }
    }

    /// Makes a system call through the stub, and checks that it disturbs nothing.
    fn syscall(&self, number: i64, request: u32, arg: u64) -> i64 {
        let before = [self.pipe.as_raw_fd() as u64, request.into(), arg, 8, 9, 10, 12, 13, 14, 15];
        let (mut after, mask) = (before, signal_mask());
        let (result, red_zone_top, red_zone_bottom, carry): (i64, u64, u64, u64);
        // SAFETY: the site makes the system call, and writes only below the stack pointer.
        unsafe {
            std::arch::asm!(
                // rbx cannot be an operand. It ends as 1 if it and the carry flag were kept.
                "push rbx", "xor ebx, ebx", "stc", "call rcx", "adc rbx, 0",
                "movq xmm0, rbx", "pop rbx",
                inout("rax") number => result, inout("rcx") self.entry => red_zone_top,
                out("r11") red_zone_bottom, out("xmm0") carry,
                inout("rdi") after[0], inout("rsi") after[1], inout("rdx") after[2],
                inout("r8") after[3], inout("r9") after[4], inout("r10") after[5],
                inout("r12") after[6], inout("r13") after[7], inout("r14") after[8],
                inout("r15") after[9],
            );
        }
        assert_eq!((after, red_zone_top, red_zone_bottom, carry), (before, arg, arg, 1));
        assert_eq!(signal_mask(), mask);
        result
    }

    /// Makes an ioctl with the gate open, and has `serve` deal with its request if there is one.
    fn ioctl(&self, arg: u64, serve: impl FnOnce(RequestHeader, Memory) + Send) -> i64 {
        let is_over = AtomicBool::new(false);
        self.slot.open();
        thread::scope(|scope| {
            scope.spawn(|| {
                while !is_over.load(SeqCst) {
                    if self.slot.has_request() {
                        let (request, memory) = self.slot.take_request().unwrap();
                        return serve(request, memory);
                    }
                    thread::yield_now();
                }
            });
            let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
                self.syscall(libc::SYS_ioctl, BINDER_WRITE_READ, arg)
            }));
            is_over.store(true, SeqCst);
            result.unwrap()
        })
    }

    fn takes_slot_at(&self, arg: u64) -> bool {
        match self.ioctl(arg, |_, _| self.slot.answer(0, &Memory::default())) {
            0 => true,
            BY_SYSTEM_CALL => false,
            other => panic!("the ioctl returned {other}"),
        }
    }

    fn takes_slot(&self, buffers: WriteRead) -> bool {
        self.takes_slot_at(address(buffers.as_bytes()))
    }

    fn sends(&self, code: u32, transaction: TransactionData) -> bool {
        let mut commands = [code.as_bytes(), transaction.as_bytes()].concat();
        commands.resize(4 + payload_size(code), 0);
        self.takes_slot(writing(&commands))
    }
}

fn address(bytes: &[u8]) -> u64 {
    bytes.as_ptr().expose_provenance() as u64
}

fn writing(commands: &[u8]) -> WriteRead {
    let (write_buffer, write_size) = (address(commands), commands.len() as u64);
    WriteRead { write_buffer, write_size, ..Default::default() }
}

fn pages(count: usize) -> usize {
    // SAFETY: the kernel picks the address.
    unsafe { mmap_anonymous(null_mut(), count * PAGE, READ_WRITE, MapFlags::PRIVATE) }.unwrap() as _
}

/// The address at which writable zeroes end, and a page with this protection starts.
fn edge_of(protection: MprotectFlags) -> u64 {
    let edge = pages(2) + PAGE;
    // SAFETY: nothing uses the page yet.
    unsafe { mprotect(edge as _, PAGE, protection) }.unwrap();
    edge as u64
}

fn signal_mask() -> Option<String> {
    softbinder_driver::proc_files::words("/proc/thread-self/status", "SigBlk")
}

#[test]
fn a_request_brings_all_that_the_ioctl_reads_and_the_answer_is_written_back() {
    let (rig, data, mut commands) = (Rig::new(), *b"payload", b"done".to_vec());
    let call = TransactionData { buffer: address(&data), data_size: 7, ..Default::default() };
    push(&mut commands, bc::BC_FREE_BUFFER, &1u64);
    push(&mut commands, bc::BC_TRANSACTION, &call);
    let mut returns = vec![0u8; 8];
    let (read_buffer, read_size) = (returns.as_mut_ptr().expose_provenance() as u64, 8);
    let buffers = WriteRead { write_consumed: 4, read_buffer, read_size, ..writing(&commands) };
    let (arg, mut seen) = (address(buffers.as_bytes()), None);

    let result = rig.ioctl(arg, |request, memory| {
        let mut written = Memory::default();
        written.push(read_buffer + 1, b"abc");
        written.push(read_buffer + 6, b"de");
        rig.slot.answer(libc::EAGAIN, &written);
        seen = Some((request, memory));
    });

    assert_eq!((result, &returns[..]), (-libc::EAGAIN as i64, &b"\0abc\0\0de"[..]));
    let ((request, memory), pipe) = (seen.unwrap(), rustix::fs::fstat(&rig.pipe).unwrap());
    assert_eq!((request.file_system, request.inode, request.arg), (pipe.st_dev, pipe.st_ino, arg));
    let expected = [buffers.as_bytes(), &commands[4..], &data].map(|bytes| (address(bytes), bytes));
    assert_eq!(memory.pieces().collect::<Vec<_>>(), expected);
}

#[test]
fn other_calls_and_other_ioctls_pass_through() {
    let rig = Rig::new();
    rig.slot.open();
    assert_eq!(rig.syscall(libc::SYS_getpid, BINDER_WRITE_READ, 7), std::process::id().into());
    assert_eq!(rig.syscall(libc::SYS_ioctl, BINDER_VERSION, 7), BY_SYSTEM_CALL);
    assert!(rig.slot.shut());
}

#[test]
fn a_thread_needs_its_own_open_slot_on_a_table_in_use() {
    let (rig, idle) = (Rig::new(), WriteRead::default());
    let arg = address(idle.as_bytes());
    assert_eq!(rig.syscall(libc::SYS_ioctl, BINDER_WRITE_READ, arg), BY_SYSTEM_CALL);
    assert!(!thread::scope(|scope| scope.spawn(|| rig.takes_slot(idle)).join().unwrap()));
    assert!(rig.takes_slot(idle));
    rig.table.retire();
    assert!(!rig.takes_slot(idle));

    let forked = Rig::new();
    forked.set_anchor(0);
    assert!(!forked.takes_slot(idle));
}

#[test]
fn memory_that_would_fault_is_left_to_the_system_call() {
    let rig = Rig::new();
    let (unreadable, read_only) = (edge_of(MprotectFlags::empty()), edge_of(MprotectFlags::READ));
    let reading = |read_buffer| WriteRead { read_buffer, read_size: 64, ..Default::default() };
    let commands = |write_buffer| WriteRead { write_buffer, write_size: 64, ..Default::default() };
    let payload = |buffer| TransactionData { buffer, data_size: 64, ..Default::default() };

    assert!(rig.takes_slot_at(read_only - 48) && !rig.takes_slot_at(read_only - 47));
    assert!(rig.takes_slot(reading(read_only - 64)) && !rig.takes_slot(reading(read_only - 63)));
    assert!(rig.takes_slot(commands(read_only - 1)) && rig.takes_slot(commands(unreadable - 64)));
    assert!(rig.sends(bc::BC_REPLY, payload(unreadable - 64)));
    for bad in [0, 8, unreadable - 1, unreadable, 1 << 63, u64::MAX - 7] {
        assert!(!rig.takes_slot_at(bad), "{bad:#x}");
        assert!(!rig.takes_slot(reading(bad)) && !rig.takes_slot(commands(bad)), "{bad:#x}");
        assert!(!rig.sends(bc::BC_REPLY, payload(bad)), "{bad:#x}");
    }
}

#[test]
fn odd_counts_and_commands_are_left_to_the_system_call() {
    let (rig, plain, read_buffer) = (Rig::new(), TransactionData::default(), pages(4) as u64);
    let reading = |read_size, read_consumed| WriteRead {
        read_buffer,
        read_size,
        read_consumed,
        ..Default::default()
    };
    assert!(rig.takes_slot(reading(4, 4)) && rig.takes_slot(reading(8192, 0)));
    for odd in [reading(3, 0), reading(8193, 0), reading(64, 65), reading(u64::MAX, 0)] {
        assert!(!rig.takes_slot(odd), "{odd:?}");
    }
    let cut = bc::BC_FREE_BUFFER.to_ne_bytes().repeat(3);
    assert!(rig.takes_slot(writing(&cut)));
    assert!((1..12).all(|len| !rig.takes_slot(writing(&cut[..len]))));
    assert!(!rig.takes_slot(WriteRead { write_consumed: 13, ..writing(&cut) }));

    assert!(rig.sends(bc::BC_TRANSACTION, plain));
    assert!(!rig.sends(bc::BC_TRANSACTION, TransactionData { offsets_size: 8, ..plain }));
    assert!(!rig.sends(bc::BC_TRANSACTION_SG, plain) && !rig.sends(bc::BC_REPLY_SG, plain));
}

#[test]
fn a_payload_may_fill_the_slot_and_no_more() {
    let (rig, buffer) = (Rig::new(), pages(16) as u64);
    let sends = |data_size| {
        rig.sends(bc::BC_TRANSACTION, TransactionData { buffer, data_size, ..Default::default() })
    };
    // Three pieces, of which two are the argument and the command.
    let room = (slot::SIZE - slot::PIECES - 3 * 16 - 48 - 68) as u64;
    assert!(sends(room) && !sends(room + 1) && !sends(u64::MAX));
}

#[test]
fn a_declined_or_interrupted_request_goes_on_as_a_system_call() {
    let (rig, idle) = (Rig::new(), WriteRead::default());
    let arg = address(idle.as_bytes());
    assert_eq!(rig.ioctl(arg, |_, _| rig.slot.decline()), BY_SYSTEM_CALL);
    assert_eq!(
        rig.ioctl(arg, |_, _| rig.slot.answer(libc::EINTR, &Memory::default())),
        BY_SYSTEM_CALL
    );
}

#[test]
fn a_signal_waits_for_the_answer_and_ends_only_a_wait_for_work() {
    let (rig, idle, handled) = (Rig::new(), WriteRead::default(), Arc::new(AtomicBool::new(false)));
    signal_hook::flag::register(libc::SIGUSR2, Arc::clone(&handled)).unwrap();
    // SAFETY: it has no preconditions.
    let caller = unsafe { libc::pthread_self() };
    let signalled = |signal, errno| {
        let result = rig.ioctl(address(idle.as_bytes()), |_, _| {
            // SAFETY: the caller outlives this thread.
            unsafe { libc::pthread_kill(caller, signal) };
            rig.slot.answer(errno, &Memory::default());
        });
        (result, handled.swap(false, SeqCst))
    };
    assert_eq!(signalled(libc::SIGUSR2, 0), (0, true));
    assert_eq!(signalled(libc::SIGUSR2, libc::EINTR), (-libc::EINTR as i64, true));
    // This one is ignored by default.
    assert_eq!(signalled(libc::SIGWINCH, libc::EINTR), (BY_SYSTEM_CALL, false));
}

#[test]
fn a_summons_that_nobody_answers_fails_the_ioctl() {
    let (rig, idle) = (Rig::new(), WriteRead::default());
    assert_eq!(
        rig.ioctl(address(idle.as_bytes()), |_, _| rig.slot.ask_for_syscall()),
        -libc::EBADF as i64
    );
}
