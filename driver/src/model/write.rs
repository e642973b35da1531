//! The write half of `BINDER_WRITE_READ`: fetching commands and carrying them out.

use softbinder_abi::kernel::bc::*;
use softbinder_abi::kernel::{Errno, HandleCookie, Reason, TransactionDataSg, WriteRead};
use softbinder_inspect_protocol::record::Command;
use zerocopy::FromBytes;

use super::host::report;
use super::limits::admit;
use super::notice::Subject::{Death, Freeze};
use super::refs::Strength::{Strong, Weak};
use super::send::Direction;
use super::{BadAddress, Driver, Event, Host, TaskId};

/// How many bytes of commands are fetched at a time.
const CHUNK: u64 = 4096;

/// A task's write buffer, fetched in bulk and each byte once.
struct Stream {
    task: TaskId,
    /// The address of the next byte to decode, which is `window[taken]` if that exists.
    address: u64,
    end: u64,
    window: Vec<u8>,
    taken: usize,
    /// A bulk copy has failed, so each value is fetched alone to find where the fault begins.
    faulted: bool,
    /// Bytes of commands and payloads so far.
    cost: u64,
}

impl Stream {
    /// A command that starts before the end is read whole, even if it runs past it.
    fn next<T: FromBytes>(&mut self, host: &mut impl Host) -> Result<T, BadAddress> {
        let size = size_of::<T>();
        if self.window.len() - self.taken < size {
            self.refill(host, size)?;
        }
        let (value, _) = T::read_from_prefix(&self.window[self.taken..]).or(Err(BadAddress))?;
        self.taken += size;
        self.address = self.address.wrapping_add(size as u64);
        self.cost = self.cost.saturating_add(size as u64);
        Ok(value)
    }

    fn refill(&mut self, host: &mut impl Host, needed: usize) -> Result<(), BadAddress> {
        self.window.drain(..std::mem::take(&mut self.taken));
        let (task, kept) = (self.task, self.window.len());
        let source = self.address.wrapping_add(kept as u64);
        let bulk = self.end.saturating_sub(self.address).min(CHUNK) as usize;
        let mut fill_to = |len| {
            self.window.resize(len, 0);
            host.copy_from_user(task, source, &mut self.window[kept..])
        };
        if bulk > needed && !self.faulted {
            if fill_to(bulk).is_ok() {
                return Ok(());
            }
            self.faulted = true;
        }
        fill_to(needed)
    }
}

impl<H: Host> Driver<H> {
    /// Carries out commands until they end, one is malformed, or a transaction has failed.
    pub(super) fn write(
        &mut self,
        host: &mut H,
        task: TaskId,
        args: &mut WriteRead,
    ) -> Result<(), Errno> {
        if args.write_size == 0 {
            return Ok(());
        }
        let mut stream = Stream {
            task,
            address: args.write_buffer.wrapping_add(args.write_consumed),
            end: args.write_buffer.wrapping_add(args.write_size),
            window: std::mem::take(&mut self.commands),
            taken: 0,
            faulted: false,
            cost: 0,
        };
        let mut outcome = Ok(());
        while outcome.is_ok() && stream.address < stream.end && !self.threads[task].return_error {
            outcome = self.run_command(host, task, &mut stream);
            if outcome.is_ok() {
                args.write_consumed = stream.address.wrapping_sub(args.write_buffer);
            }
        }
        self.commands = stream.window;
        self.commands.clear();
        outcome
    }

    fn run_command(&mut self, host: &mut H, task: TaskId, from: &mut Stream) -> Result<(), Errno> {
        let (proc, pid) = (self.threads[task].proc, self.threads[task].endpoint.pid);
        admit(from.cost as usize, self.limits.write_bytes, Reason::WriteTooLong, pid)
            .map_err(|refusal| self.at_limit(task, refusal))?;

        match from.next(host)? {
            command @ (BC_TRANSACTION | BC_REPLY | BC_TRANSACTION_SG | BC_REPLY_SG) => {
                let request = match command {
                    BC_TRANSACTION_SG | BC_REPLY_SG => from.next(host)?,
                    _ => TransactionDataSg { transaction: from.next(host)?, buffers_size: 0 },
                };
                let direction = match command {
                    BC_REPLY | BC_REPLY_SG => Direction::Reply,
                    _ => Direction::Call,
                };
                let copied = self.send(host, task, direction, &request);
                from.cost = from.cost.saturating_add(copied as u64);
            }
            BC_FREE_BUFFER => {
                let address = from.next(host)?;
                self.offer_free_hold(host, task, address);
                self.free_delivered_buffer(host, task, address);
            }

            BC_INCREFS => self.increment_ref(task, from.next(host)?, Weak)?,
            BC_ACQUIRE => self.increment_ref(task, from.next(host)?, Strong)?,
            BC_RELEASE => {
                let handle = from.next(host)?;
                self.offer_handle_hold(host, task, Command::Drop, handle);
                self.decrement_ref(proc, handle, Strong);
            }
            BC_DECREFS => self.decrement_ref(proc, from.next(host)?, Weak),
            BC_INCREFS_DONE => self.acknowledge_hold(proc, from.next(host)?, Weak),
            BC_ACQUIRE_DONE => self.acknowledge_hold(proc, from.next(host)?, Strong),

            command @ (BC_REGISTER_LOOPER | BC_ENTER_LOOPER) => self.join_pool(host, task, command),
            BC_EXIT_LOOPER => self.threads[task].looper.exited = true,

            code @ (BC_REQUEST_DEATH_NOTIFICATION | BC_REQUEST_FREEZE_NOTIFICATION) => {
                let (subject, command) = match code {
                    BC_REQUEST_DEATH_NOTIFICATION => (Death, Command::Link),
                    _ => (Freeze, Command::FreezeLink),
                };
                let watch: HandleCookie = from.next(host)?;
                self.offer_handle_hold(host, task, command, watch.handle);
                self.request_notice(task, subject, watch, host.now())?
            }
            code @ (BC_CLEAR_DEATH_NOTIFICATION | BC_CLEAR_FREEZE_NOTIFICATION) => {
                let subject = if code == BC_CLEAR_DEATH_NOTIFICATION { Death } else { Freeze };
                let watch: HandleCookie = from.next(host)?;
                self.offer_handle_hold(host, task, Command::Unlink, watch.handle);
                self.withdraw_notice(task, subject, watch)?
            }
            BC_DEAD_BINDER_DONE => self.acknowledge_notice(task, Death, from.next(host)?)?,
            BC_FREEZE_NOTIFICATION_DONE => {
                self.acknowledge_notice(task, Freeze, from.next(host)?)?
            }

            _ => return Err(Errno::INVAL),
        }
        Ok(())
    }

    /// A thread that registers unasked serves like any other, but does not count as started.
    fn join_pool(&mut self, host: &mut H, task: TaskId, command: u32) {
        let thread = &mut self.threads[task];
        let pool = &mut self.procs[thread.proc].pool;
        let registers = command == BC_REGISTER_LOOPER;
        let spawned = registers && !thread.looper.entered && std::mem::take(&mut pool.requested);
        pool.started += u32::from(spawned);
        if !thread.looper.has_joined() {
            report(host, Event::LooperJoined { thread: thread.endpoint, spawned });
        }
        thread.looper.registered |= registers;
        thread.looper.entered |= !registers;
    }
}
