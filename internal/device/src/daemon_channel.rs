//! A thread's ioctls, carried through its mailbox.

use std::os::fd::{AsRawFd, IntoRawFd, OwnedFd, RawFd};
use std::sync::Arc;

use rustix::io::{Errno, Result};
use rustix::net::{RecvFlags, recv};
use zerocopy::IntoBytes;

use super::daemon_link::DaemonLink;
use super::placement::Placement;
use super::{ConnectError, Consumed, DISCONNECTED, Exchange, ReadMode, SendBuffer, kernel_calls};
use crate::fork::CloseOnFork;
use softbinder_abi::kernel::{Refusal, WriteRead, ioctl};
use softbinder_wire::mailbox::{
    ARGUMENT, Mailbox, Request, Response, STAGE, flag, operation, outcome,
};
use softbinder_wire::packet::Packets;
use softbinder_wire::spin::{self, Spinner};

/// Payloads stop short of the stage's end by this much, so commands and returns always fit.
const COMMAND_ROOM: usize = 1 << 20;

pub(crate) struct DaemonChannel {
    link: Arc<DaemonLink>,
    mailbox: Arc<Mailbox>,
    doorbell: OwnedFd,
    socket: CloseOnFork<OwnedFd>,
    spinner: Spinner,
    placement: Placement,
    request_number: u32,
    /// The start of the stage's free part.
    staged_end: usize,
    lent: Vec<RawFd>,
    work_signal: Option<OwnedFd>,
}

impl DaemonChannel {
    pub(crate) fn attach(link: &Arc<DaemonLink>) -> std::result::Result<Self, ConnectError> {
        let (mailbox, doorbell, socket) = link.attach()?;
        Ok(Self {
            link: Arc::clone(link),
            mailbox,
            doorbell,
            socket: CloseOnFork::new(socket),
            spinner: Spinner::new(spin::limit_from_environment()),
            placement: Placement::default(),
            request_number: 0,
            staged_end: STAGE.start,
            lent: Vec::new(),
            work_signal: None,
        })
    }

    #[inline]
    pub(crate) fn send_buffer(&self) -> SendBuffer {
        SendBuffer::in_lease(self.mailbox.lease_send_buffer())
    }

    pub(crate) fn stage(&mut self, bytes: &[u8]) -> u64 {
        if let Some(address) = self.mailbox.address_of(bytes) {
            return address;
        }
        let start = self.staged_end;
        if start + bytes.len() > STAGE.end - COMMAND_ROOM {
            // No receive area is that large. The driver says so before it follows the pointer.
            return 0;
        }
        self.mailbox.write(start as u64, bytes);
        self.staged_end = (start + bytes.len()).next_multiple_of(8);
        start as u64
    }

    pub(crate) fn lend_fd(&mut self, number: RawFd) {
        self.lent.push(number);
    }

    pub(crate) fn clear_staged(&mut self) {
        self.staged_end = STAGE.start;
        self.lent.clear();
    }

    pub(crate) fn write_read(
        &mut self,
        commands: &[u8],
        returns: &mut [u8],
        consumed: Consumed,
        mode: ReadMode,
    ) -> Exchange {
        let write_buffer = self.staged_end;
        let read_buffer = (write_buffer + commands.len()).next_multiple_of(8);
        if read_buffer + returns.len() > STAGE.end {
            return Exchange::failed(Errno::TOOBIG);
        }
        self.mailbox.write(write_buffer as u64, commands);
        self.mailbox.write(read_buffer as u64, &returns[..consumed.read]);
        let mut buffers = WriteRead {
            write_size: commands.len() as u64,
            write_buffer: write_buffer as u64,
            read_size: returns.len() as u64,
            read_buffer: read_buffer as u64,
            write_consumed: consumed.written as u64,
            read_consumed: consumed.read as u64,
        };
        let flags = match mode {
            ReadMode::Blocking => 0,
            ReadMode::SkipLoneComplete => flag::SKIP_LONE_COMPLETE,
            ReadMode::NonBlocking => flag::NONBLOCKING,
        };
        let result = self.ioctl(ioctl::BINDER_WRITE_READ, buffers.as_mut_bytes(), flags);
        let exchange = Exchange::new(&buffers, result);
        if let Some(filled) = returns.get_mut(..exchange.read) {
            self.mailbox.read(read_buffer as u64, filled);
        }
        if !commands.is_empty() && exchange.written == commands.len() {
            self.clear_staged();
        }
        exchange
    }

    pub(crate) fn ioctl(&mut self, code: u32, argument: &mut [u8], flags: u32) -> Result<()> {
        if argument.len() > ARGUMENT.len() {
            return Err(Errno::INVAL);
        }
        self.mailbox.write(ARGUMENT.start as u64, argument);
        let packets = self.send_lent_files();
        let mut response =
            self.ask(Request { operation: operation::IOCTL, value: code, flags, packets })?;
        while response.outcome == outcome::INSTALL_FILES {
            response = self.install_files(response)?;
        }
        if response.packets > 0 {
            let to_close = Packets::receive(&self.socket, response.packets).numbers;
            to_close.into_iter().for_each(kernel_calls::close_installed);
        }
        self.mailbox.read(ARGUMENT.start as u64, argument);
        value_of(response).map(drop)
    }

    pub(crate) fn poll(&mut self) -> Result<bool> {
        self.ask_whether(operation::POLL)
    }

    pub(crate) fn watch_for_work(&mut self) -> Result<RawFd> {
        if let Some(signal) = &self.work_signal {
            // Fails if nothing was signalled.
            let _ = recv(signal, &mut [0; 16], RecvFlags::DONTWAIT);
        }
        let value = self.work_signal.is_none().into();
        let response =
            self.ask(Request { operation: operation::WATCH, value, ..Request::default() })?;
        if let Some(signal) = Packets::receive(&self.socket, response.packets).files.pop() {
            self.work_signal = Some(signal);
        }
        value_of(response)?;
        self.work_signal.as_ref().map(AsRawFd::as_raw_fd).ok_or(Errno::MFILE)
    }

    pub(crate) fn last_refusal(&mut self) -> Option<Refusal> {
        self.ask_whether(operation::LAST_REFUSAL).ok().filter(|&known| known)?;
        let mut refusal = Refusal::default();
        self.mailbox.read(ARGUMENT.start as u64, refusal.as_mut_bytes())?;
        Some(refusal)
    }

    /// A file that is not open, or cannot be sent, stays unknown to the driver, which then refuses
    /// just the transaction that names it.
    fn send_lent_files(&self) -> u32 {
        if self.lent.is_empty() {
            return 0;
        }
        let files: Vec<_> = self.lent.iter().filter_map(|&n| kernel_calls::file_named(n)).collect();
        let numbers: Vec<u32> = files.iter().map(|file| file.as_raw_fd() as u32).collect();
        Packets::send(&self.socket, &numbers, &files).0
    }

    /// Takes the descriptors of an incoming transaction, all or none, and reports their numbers.
    fn install_files(&mut self, offer: Response) -> Result<Response> {
        let files = Packets::receive(&self.socket, offer.packets).files;
        let numbers: Vec<u32> = files.iter().map(|file| file.as_raw_fd() as u32).collect();
        let (packets, result) = if numbers.len() == offer.value as usize {
            Packets::send(&self.socket, &numbers, &[])
        } else {
            (0, Err(Errno::MFILE))
        };
        for file in files {
            if result.is_ok() {
                // From here on the transaction's buffer names the descriptor, and its reader owns it.
                let _ = file.into_raw_fd();
            }
        }
        let value = result.err().map_or(0, |errno| errno.raw_os_error() as u32);
        self.ask(Request { operation: operation::FILES_INSTALLED, value, flags: 0, packets })
    }

    fn ask_whether(&mut self, operation: u32) -> Result<bool> {
        Ok(value_of(self.ask(Request { operation, ..Request::default() })?)? != 0)
    }

    fn ask(&mut self, request: Request) -> Result<Response> {
        let Self { link, mailbox, doorbell, spinner, request_number, .. } = self;
        if link.is_gone() {
            return Err(DISCONNECTED);
        }
        *request_number = request_number.wrapping_add(1);
        let number = *request_number;
        // The daemon sees the pauses of all its clients, so they follow its lead.
        let daemon_spins = mailbox.response().will_sleep == 0;
        if mailbox.submit(number, request) {
            rustix::io::write(doorbell, &1u64.to_ne_bytes())?;
        }
        let answered = || mailbox.is_answered(number);
        if daemon_spins
            && (self.placement.hold_cpu_until(answered)
                || spinner.spin_until(self.placement.lingering(answered)))
        {
            self.placement.after_spin(mailbox.response());
        } else {
            mailbox.sleep(number, || link.is_gone());
            spinner.note_untimed_sleep();
        }
        if mailbox.is_answered(number) { Ok(mailbox.response()) } else { Err(DISCONNECTED) }
    }
}

fn value_of(response: Response) -> Result<u32> {
    match (response.outcome, response.value) {
        (outcome::DONE, value) => Ok(value),
        (_, errno @ 1..4096) => Err(Errno::from_raw_os_error(errno as i32)),
        _ => Err(Errno::PROTO),
    }
}
