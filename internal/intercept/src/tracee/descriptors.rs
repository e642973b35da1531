//! A thread's descriptors, as `/proc` shows them.

use std::fs::OpenOptions;
use std::io::{Seek, SeekFrom};
use std::mem::MaybeUninit;
use std::os::fd::OwnedFd;
use std::os::unix::fs::OpenOptionsExt;
use std::sync::Once;

use rustix::fs::{CWD, Mode, OFlags, readlinkat_raw};
use rustix::io::{self, Errno};
use rustix::process::{PidfdGetfdFlags, pidfd_getfd};
use softbinder_abi::kernel::Context;
use softbinder_driver::proc_files::memfd_name;
use softbinder_wire::shared_memory::AREA_NAME;

use super::{Hidden, Tracee, sys};
use crate::descendants::numbers_in;
use crate::nodes;

/// The name of the memfd that replaces a descriptor which cannot be closed from outside.
pub(crate) const PLACEHOLDER_NAME: &str = "softbinder-closed";

/// What a descriptor refers to, as far as a supervisor cares.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Identity {
    /// An inert node, opened but not yet used as a Binder device.
    Node(Context),
    Pipe {
        inode: u64,
    },
    Area {
        inode: u64,
    },
    Placeholder,
    /// Any other file, or none.
    Other,
}

/// A view of one descriptor number of a thread, whatever file that number holds at the time.
pub(crate) struct Descriptor(OwnedFd);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct DescriptorInfo {
    /// The ids of the file's mount and inode.
    pub(crate) file: (u64, u64),
    /// With `O_CLOEXEC` among them.
    pub(crate) flags: OFlags,
    position: u64,
}

impl Descriptor {
    /// Takes one system call.
    pub(crate) fn info(&self) -> io::Result<DescriptorInfo> {
        let mut text = [0; 128];
        let len = io::pread(&self.0, &mut text, 0)?;
        DescriptorInfo::parse(&text[..len]).ok_or(Errno::PROTO)
    }
}

impl DescriptorInfo {
    /// These four lines lead every `fdinfo` file, in this order.
    fn parse(text: &[u8]) -> Option<Self> {
        let mut lines = text.split(|&byte| byte == b'\n');
        let mut next = |name: &str, radix| {
            let digits = lines.next()?.strip_prefix(name.as_bytes())?;
            i128::from_str_radix(str::from_utf8(digits).ok()?, radix).ok().map(|n| n as u64)
        };
        let (position, flags) = (next("pos:\t", 10)?, next("flags:\t", 8)?);
        let file = (next("mnt_id:\t", 10)?, next("ino:\t", 10)?);
        Some(Self { file, flags: OFlags::from_bits_retain(flags as u32), position })
    }

    pub(crate) fn is_nonblocking(&self) -> bool {
        self.flags.contains(OFlags::NONBLOCK)
    }
}

impl Tracee {
    pub(crate) fn descriptor(self, fd: u32) -> io::Result<Descriptor> {
        let path = self.path(&format!("fdinfo/{fd}"));
        rustix::fs::open(path, OFlags::RDONLY | OFlags::CLOEXEC, Mode::empty()).map(Descriptor)
    }

    /// Goes by the descriptor's link, and asks the file itself only if the name fits, because a
    /// file system might not answer.
    pub(crate) fn identify(self, fd: u32) -> Result<Identity, Hidden> {
        Hidden::check_proc()?;
        let (path, mut space) = (self.path(&format!("fd/{fd}")), [MaybeUninit::uninit(); 512]);
        let link = match readlinkat_raw(CWD, &path, &mut space) {
            Ok((link, _)) => String::from_utf8_lossy(link),
            Err(Errno::NOENT | Errno::SRCH | Errno::NAMETOOLONG) => return Ok(Identity::Other),
            Err(errno) => return Err(Hidden::of(self, errno)),
        };
        let stat = || rustix::fs::stat(&path).ok();
        let identity = if let Some(inode) = link.strip_prefix("pipe:[") {
            inode.trim_end_matches(']').parse().ok().map(|inode| Identity::Pipe { inode })
        } else if let Some(name) = memfd_name(&link) {
            match name {
                AREA_NAME => stat().map(|area| Identity::Area { inode: area.st_ino }),
                PLACEHOLDER_NAME => Some(Identity::Placeholder),
                _ => None,
            }
        } else {
            let name = link.trim_end_matches(" (deleted)").rsplit('/').next().unwrap_or_default();
            let context = Context::ALL.into_iter().find(|context| context.name() == name);
            context
                .filter(|_| stat().is_some_and(|node| nodes::is_inert(&node)))
                .map(Identity::Node)
        };
        Ok(identity.unwrap_or(Identity::Other))
    }

    pub(crate) fn descriptor_numbers(self) -> impl Iterator<Item = u32> {
        numbers_in(&self.path("fd")).map(|fd| fd as u32)
    }

    /// Whether two descriptors come from one `open`. Docker denies the question.
    pub(crate) fn is_same_open(self, first: u32, second: u32) -> io::Result<bool> {
        sys::is_same_open(self.0, first, second)
    }

    /// The file that the thread has open as `fd`. `pidfd` is the thread's [`pidfd`](Self::pidfd).
    pub(crate) fn take_file(self, pidfd: Option<&OwnedFd>, fd: u32) -> Option<OwnedFd> {
        let number = i32::try_from(fd).ok()?;
        match pidfd.map(|pidfd| pidfd_getfd(pidfd, number, PidfdGetfdFlags::empty())) {
            Some(Ok(file)) => Some(file),
            Some(Err(Errno::BADF)) => None,
            _ => self.reopen(fd),
        }
    }

    /// The way where `pidfd_getfd` is denied, as in Docker: the same file, but its own position.
    fn reopen(self, fd: u32) -> Option<OwnedFd> {
        let DescriptorInfo { flags, position, .. } = self.descriptor(fd).ok()?.info().ok()?;
        let access = flags & OFlags::RWMODE;
        let reopened =
            OpenOptions::new()
                .read(access != OFlags::WRONLY)
                .write(access != OFlags::RDONLY)
                // A FIFO without its other end would block the open.
                .custom_flags(
                    ((flags & OFlags::PATH) | OFlags::NONBLOCK | OFlags::NOCTTY).bits() as i32
                )
                .open(self.path(&format!("fd/{fd}")));
        let mut file = reopened
            .inspect_err(|error| {
                static WARNED: Once = Once::new();
                WARNED.call_once(|| {
                    tracing::warn!(
                        "thread {} cannot send its descriptor {fd}: pidfd_getfd is denied, and the \
                         file cannot be reopened ({error}); in Docker, add `--cap-add SYS_PTRACE`",
                        self.0
                    );
                });
            })
            .ok()?;
        let _ = rustix::fs::fcntl_setfl(&file, flags);
        let _ = file.seek(SeekFrom::Start(position));
        Some(file.into())
    }
}

#[cfg(test)]
mod tests {
    use std::os::fd::AsRawFd;

    use super::*;

    #[test]
    fn a_view_follows_its_number_to_another_file() {
        let own = Tracee::new(std::process::id() as i32);
        let (reader, _writer) = rustix::pipe::pipe().unwrap();
        let (mut reader, null) = (reader, std::fs::File::open("/dev/null").unwrap());
        let fd = reader.as_raw_fd() as u32;
        let (view, inode) =
            (own.descriptor(fd).unwrap(), rustix::fs::fstat(&reader).unwrap().st_ino);
        assert_eq!(own.identify(fd), Ok(Identity::Pipe { inode }));
        assert!(view.info().is_ok_and(|info| info.file.1 == inode && !info.is_nonblocking()));

        rustix::fs::fcntl_setfl(&reader, OFlags::NONBLOCK).unwrap();
        assert!(view.info().unwrap().is_nonblocking());
        io::dup2(&null, &mut reader).unwrap();
        assert_eq!(view.info().unwrap().file.1, rustix::fs::fstat(&null).unwrap().st_ino);
        assert_eq!(own.identify(fd), Ok(Identity::Other));
    }
}
