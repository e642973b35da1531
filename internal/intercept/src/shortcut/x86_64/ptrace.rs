//! Making another process's thread carry out system calls, by `ptrace`.
#![allow(unsafe_code)]

use std::mem::MaybeUninit;
use std::time::Duration;
use std::{io, thread};

use libc::{c_long, c_uint, siginfo_t, user_regs_struct};

use super::site::SYSCALL_LEN;
use crate::tracee::Tracee;
use softbinder_driver::proc_files::field;

const GET_SIGNAL_MASK: c_uint = 0x420a;
const SET_SIGNAL_MASK: c_uint = 0x420b;
/// The `si_code` of a stop on the way into or out of a system call.
const SYSCALL_STOP: i32 = libc::SIGTRAP | 0x80;
/// A thread stops within microseconds, unless it is frozen or waits for a CPU.
const LOOKS_BEFORE_NAPS: u32 = 200;
const NAP: Duration = Duration::from_micros(200);

/// A thread that stops as soon as it leaves the kernel. It is free again once the calling thread
/// has ended, at the latest.
pub(super) struct Seized(Tracee);

impl Seized {
    pub(super) fn new(tracee: Tracee) -> io::Result<Self> {
        let seized = Self(tracee);
        seized.command(libc::PTRACE_SEIZE, 0)?;
        seized.command(libc::PTRACE_INTERRUPT, 0)?;
        Ok(seized)
    }

    /// Takes over the thread, which is on its way out of the `syscall` instruction at `site`.
    pub(super) fn take_over(self, site: u64) -> io::Result<StoppedThread> {
        self.await_stop()?;
        // SAFETY: each request fills that type.
        let (registers, signal_mask): (user_regs_struct, u64) =
            unsafe { (self.get(libc::PTRACE_GETREGS as _)?, self.get(GET_SIGNAL_MASK)?) };
        if registers.rip != site + SYSCALL_LEN {
            return Err(io::Error::other("the thread stopped somewhere else"));
        }
        // If this process dies now, the thread must not run on with borrowed registers.
        let options = libc::PTRACE_O_TRACESYSGOOD | libc::PTRACE_O_EXITKILL;
        self.command(libc::PTRACE_SETOPTIONS, options)?;
        let stopped = StoppedThread { thread: self, registers, signal_mask };
        stopped.thread.set(SET_SIGNAL_MASK, &u64::MAX)?;
        Ok(stopped)
    }

    /// Polls, because the thread that reaps this process's children takes the news of a stop too.
    fn await_stop(&self) -> io::Result<siginfo_t> {
        for _ in 0..LOOKS_BEFORE_NAPS {
            match self.cause_of_stop() {
                Some(cause) => return Ok(cause),
                None => thread::yield_now(),
            }
        }
        while self.is_alive() {
            match self.cause_of_stop() {
                Some(cause) => return Ok(cause),
                None => thread::sleep(NAP),
            }
        }
        Err(io::Error::other("the thread has ended"))
    }

    fn cause_of_stop(&self) -> Option<siginfo_t> {
        // SAFETY: this request fills a `siginfo_t`.
        unsafe { self.get(libc::PTRACE_GETSIGINFO as _) }.ok()
    }

    fn is_alive(&self) -> bool {
        let (status, own) = (self.0.path("status"), rustix::thread::gettid().as_raw_pid());
        field(&status, "TracerPid", 0) == Some(own)
            && field(&status, "State", 0).is_some_and(|state: char| !"ZX".contains(state))
    }

    /// A request that takes a number.
    fn command(&self, request: impl Into<c_long>, number: i32) -> io::Result<()> {
        // SAFETY: no request that this module passes here takes its number for an address.
        unsafe { self.request(request.into(), 0, number as usize) }
    }

    /// # Safety
    ///
    /// `request` must fill a `T`.
    unsafe fn get<T>(&self, request: c_uint) -> io::Result<T> {
        let mut value = MaybeUninit::<T>::zeroed();
        let address = value.as_mut_ptr().expose_provenance();
        // SAFETY: the caller's promise.
        unsafe {
            self.request(request.into(), size_of::<T>(), address).map(|()| value.assume_init())
        }
    }

    fn set<T>(&self, request: c_uint, value: &T) -> io::Result<()> {
        let address = std::ptr::from_ref(value).expose_provenance();
        // SAFETY: the requests that this module passes here only read.
        unsafe { self.request(request.into(), size_of::<T>(), address) }
    }

    /// # Safety
    ///
    /// Whatever `request` writes to `data` must be the caller's to write.
    unsafe fn request(&self, request: c_long, size: usize, data: usize) -> io::Result<()> {
        // SAFETY: the caller's promise.
        match unsafe { libc::syscall(libc::SYS_ptrace, request, self.0.id() as c_long, size, data) }
        {
            -1 => Err(io::Error::last_os_error()),
            _ => Ok(()),
        }
    }
}

/// A stopped thread with all signals blocked. Dropping it lets it go on as it was.
pub(super) struct StoppedThread {
    thread: Seized,
    registers: user_regs_struct,
    signal_mask: u64,
}

impl StoppedThread {
    pub(super) fn call(&self, number: c_long, arguments: &[u64]) -> io::Result<u64> {
        let mut all = [0; 6];
        all[..arguments.len()].copy_from_slice(arguments);
        let ([rdi, rsi, rdx, r10, r8, r9], rip) = (all, self.registers.rip - SYSCALL_LEN);
        let registers = user_regs_struct {
            rip,
            rax: number as u64,
            rdi,
            rsi,
            rdx,
            r10,
            r8,
            r9,
            ..self.registers
        };
        self.thread.set(libc::PTRACE_SETREGS as _, &registers)?;
        // Into the call, and out of it.
        self.run_to_syscall_stop()?;
        self.run_to_syscall_stop()?;
        // SAFETY: this request fills a `user_regs_struct`.
        let after: user_regs_struct = unsafe { self.thread.get(libc::PTRACE_GETREGS as _)? };
        match after.rax as i64 {
            errno @ -4095..0 => Err(io::Error::from_raw_os_error(-errno as i32)),
            _ => Ok(after.rax),
        }
    }

    fn run_to_syscall_stop(&self) -> io::Result<()> {
        let mut signal = 0;
        loop {
            self.thread.command(libc::PTRACE_SYSCALL, signal)?;
            let cause = self.thread.await_stop()?;
            signal = match cause.si_code {
                SYSCALL_STOP => return Ok(()),
                code if code >> 8 == libc::PTRACE_EVENT_STOP => 0,
                // `SIGSTOP` cannot be blocked. It takes hold of this thread once it is let go.
                _ => cause.si_signo,
            };
        }
    }
}

impl Drop for StoppedThread {
    fn drop(&mut self) {
        // These fail only for a thread that was killed.
        let _ = self.thread.set(libc::PTRACE_SETREGS as _, &self.registers);
        let _ = self.thread.set(SET_SIGNAL_MASK, &self.signal_mask);
        let _ = self.thread.command(libc::PTRACE_DETACH, 0);
    }
}
