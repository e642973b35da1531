//! A front end for the model: it makes ioctls, resumes woken tasks and decodes what they read.

use std::collections::BTreeMap;

use softbinder_abi::kernel::ioctl::BINDER_WRITE_READ;
use softbinder_abi::kernel::{Commands, Context, Errno, Refusal, WriteRead, br};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::host::{FakeHost, File};
use crate::model::{Census, Credentials, Driver, Ioctl, Limits, ProcId, Progress, TaskId};

/// A file is installed under its sender's number plus this.
const FD_SHIFT: u32 = 1000;

/// What the bus does when a task is to be given files.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Install {
    Succeed,
    Fail,
    /// Leaves it to a later [`Bus::install`].
    Postpone,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Return {
    pub code: u32,
    pub payload: Vec<u8>,
}

impl Return {
    pub fn get<T: FromBytes>(&self) -> T {
        T::read_from_prefix(&self.payload).expect("a payload of this type").0
    }
}

/// An ioctl that has returned.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub result: Result<(), Errno>,
    /// The argument and the returns of a `BINDER_WRITE_READ`.
    pub args: WriteRead,
    pub returns: Vec<Return>,
}

impl Outcome {
    /// The returns' names without `BR_`, and without `BR_NOOP`.
    pub fn names(&self) -> Vec<&'static str> {
        let names = self.returns.iter().filter_map(|it| br::name(it.code)?.strip_prefix("BR_"));
        names.filter(|&name| name != "NOOP").collect()
    }

    /// The payload of the last return.
    pub fn last<T: FromBytes>(&self) -> T {
        self.returns.last().expect("a return").get()
    }
}

pub struct Bus {
    pub driver: Driver<FakeHost>,
    pub host: FakeHost,
    pub install: Install,
    /// Woken tasks stay asleep until [`Bus::run_woken`].
    pub lazy: bool,
    pub finished: BTreeMap<TaskId, Outcome>,
    started: BTreeMap<TaskId, Ioctl>,
    postponed: BTreeMap<TaskId, Vec<File>>,
    last_tid: i32,
}

impl Bus {
    /// Where every process maps its area.
    pub const AREA_BASE: u64 = 0x7000_0000_0000_0000;

    pub fn with_limits(limits: Limits) -> Self {
        Self {
            driver: Driver::new(limits),
            host: FakeHost::default(),
            install: Install::Succeed,
            lazy: false,
            finished: BTreeMap::new(),
            started: BTreeMap::new(),
            postponed: BTreeMap::new(),
            last_tid: 1000,
        }
    }

    /// Opens a device and maps an area, unless its size is 0.
    pub fn open(
        &mut self,
        context: Context,
        credentials: Credentials,
        area_size: usize,
    ) -> Result<ProcId, Refusal> {
        let proc = self.driver.open(&mut self.host, context, credentials)?;
        if area_size > 0 {
            self.driver.mmap(proc, Self::AREA_BASE, vec![0; area_size]).expect("a first area");
        }
        Ok(proc)
    }

    pub fn attach(&mut self, proc: ProcId) -> Result<TaskId, Refusal> {
        self.last_tid += 1;
        self.driver.attach(proc, self.last_tid)
    }

    pub fn proc_of(&self, task: TaskId) -> ProcId {
        self.driver.threads[task].proc
    }

    pub fn is_blocked(&self, task: TaskId) -> bool {
        self.driver.threads[task].pending.is_some()
    }

    /// Starts an ioctl. When it returns, its outcome is in `finished`.
    pub fn start(&mut self, task: TaskId, ioctl: Ioctl) {
        self.started.insert(task, ioctl);
        self.drive(task, |driver, host| driver.ioctl(host, task, ioctl));
    }

    /// Starts an ioctl on a copy of `argument`, and returns the copy's address.
    pub fn start_with<T: IntoBytes + Immutable>(
        &mut self,
        task: TaskId,
        request: u32,
        argument: T,
        nonblocking: bool,
    ) -> u64 {
        let arg = self.host.map(argument.as_bytes());
        self.start(task, Ioctl { request, arg, nonblocking });
        arg
    }

    pub fn write_read_args(&mut self, commands: &[u8], read_size: usize) -> WriteRead {
        WriteRead {
            write_size: commands.len() as u64,
            write_buffer: self.host.map(commands),
            read_size: read_size as u64,
            read_buffer: self.host.map(&vec![0; read_size]),
            ..WriteRead::default()
        }
    }

    pub fn interrupt(&mut self, task: TaskId) {
        self.drive(task, |driver, host| driver.interrupt(host, task));
    }

    /// Answers a postponed request for files.
    pub fn install(&mut self, task: TaskId) {
        if let Some(files) = self.postponed.remove(&task) {
            self.drive(task, |_, _| Progress::InstallFiles(files));
        }
    }

    /// Does anything else to the driver, and runs whom that wakes.
    pub fn act<T>(&mut self, action: impl FnOnce(&mut Driver<FakeHost>, &mut FakeHost) -> T) -> T {
        let result = action(&mut self.driver, &mut self.host);
        if !self.lazy {
            self.run_woken();
        }
        result
    }

    pub fn run_woken(&mut self) {
        while let Some(task) = self.driver.next_woken() {
            let progress = self.driver.resume(&mut self.host, task);
            self.follow(task, progress);
        }
    }

    /// Bytes of a task's receive area.
    pub fn peek(&self, task: TaskId, address: u64, len: usize) -> &[u8] {
        let area = self.driver.procs[self.proc_of(task)].area.as_ref().expect("an area");
        area.bytes((address - Self::AREA_BASE) as usize, len)
    }

    /// Releases every proc, and checks that nothing remains.
    pub fn shut_down(&mut self) {
        for proc in self.driver.procs.iter().map(|(proc, _)| proc).collect::<Vec<_>>() {
            self.act(|driver, host| driver.release(host, proc));
            self.driver.check_invariants();
        }
        self.postponed.clear();
        assert_eq!(self.driver.census(), Census::default());
        assert_eq!(self.host.open_files(), 0);
        assert!(self.host.in_flight.is_empty(), "never ended: {:?}", self.host.in_flight);
    }

    fn drive(
        &mut self,
        task: TaskId,
        step: impl FnOnce(&mut Driver<FakeHost>, &mut FakeHost) -> Progress<File>,
    ) {
        let progress = step(&mut self.driver, &mut self.host);
        self.follow(task, progress);
        self.act(|_, _| ());
    }

    fn follow(&mut self, task: TaskId, progress: Progress<File>) {
        match progress {
            Progress::Blocked => {}
            Progress::Done(result) => {
                let (args, returns) = self.decode(task).unwrap_or_default();
                self.finished.insert(task, Outcome { result, args, returns });
            }
            Progress::InstallFiles(files) if self.install == Install::Postpone => {
                self.postponed.insert(task, files);
            }
            Progress::InstallFiles(files) => {
                let fds: Vec<u32> = files.iter().map(|file| file.fd + FD_SHIFT).collect();
                let fds = if self.install == Install::Fail { Err(Errno::MFILE) } else { Ok(&*fds) };
                let progress = self.driver.files_installed(&mut self.host, task, fds);
                self.follow(task, progress);
            }
        }
    }

    fn decode(&mut self, task: TaskId) -> Option<(WriteRead, Vec<Return>)> {
        let ioctl = self.started.remove(&task).filter(|it| it.request == BINDER_WRITE_READ)?;
        let args = self.host.memory(ioctl.arg, size_of::<WriteRead>()).ok()?;
        let args = WriteRead::read_from_bytes(args).ok()?;
        let stream = self.host.memory(args.read_buffer, args.read_consumed as u32 as usize);
        let returns = Commands::new(stream.map_or(&[], |stream| stream))
            .flatten()
            .map(|(code, payload)| Return { code, payload: payload.to_vec() });
        Some((args, returns.collect()))
    }
}
