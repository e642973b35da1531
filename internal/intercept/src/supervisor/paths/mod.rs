//! `open`, `stat` and `access`, which are intercepted only where `/dev` cannot be given nodes.

mod node;

use rustix::fs::{MemfdFlags, OFlags, memfd_create};
use rustix::io::{self, Errno};

use super::opening::Opening;
use super::{Handling, PROCEED};
use crate::seccomp::{Destination, Listener, Notification, Outcome, Syscall};
use crate::tracee::Hidden;
use node::Node;

/// A call whose path names one of the devices' files.
pub(super) struct PathCall {
    node: Node,
    /// The arguments that follow the path.
    rest: [u64; 3],
}

impl PathCall {
    /// `None` if the path leads elsewhere.
    pub(super) fn read(call: &Notification) -> Result<Option<Self>, Hidden> {
        let (folder, [path, rest @ ..]) = match (call.syscall, call.args) {
            (Syscall::Open | Syscall::Stat | Syscall::Access, [a, b, c, d, ..]) => {
                (libc::AT_FDCWD, [a, b, c, d])
            }
            (_, [folder, a, b, c, d, _]) => (folder as i32, [a, b, c, d]),
        };
        Ok(Node::named_by(call.thread, folder, path)?.map(|node| Self { node, rest }))
    }

    pub(super) fn handle(
        self,
        listener: &Listener,
        call: &Notification,
    ) -> Result<Handling, Hidden> {
        let (Self { node, rest: [first, _, third] }, thread) = (self, call.thread);
        let outcome = match call.syscall {
            Syscall::Open | Syscall::OpenAt => return open(listener, call, node, first),
            // The flags lead `struct open_how`.
            Syscall::OpenAt2 => match thread.read_value(first) {
                Some(flags) => return open(listener, call, node, flags),
                None => Err(Errno::FAULT),
            },
            Syscall::Stat | Syscall::StatAt => thread.write(&[(first, &node.stat(call.width))]),
            Syscall::Statx => thread.write(&[(third, &node.statx())]),
            _ if node.permits(first as u32) => Ok(()),
            _ => Err(Errno::ACCESS),
        };
        Ok(Handling::Answer(outcome.map(|()| 0).into()))
    }
}

fn open(
    listener: &Listener,
    call: &Notification,
    node: Node,
    flags: u64,
) -> Result<Handling, Hidden> {
    let flags = OFlags::from_bits_retain(flags as u32);
    let outcome = match node {
        Node::Binderfs | Node::Features => return Ok(PROCEED),
        _ if flags.contains(OFlags::DIRECTORY) => Outcome::Fail(Errno::NOTDIR),
        _ if flags.contains(OFlags::CREATE | OFlags::EXCL) => Outcome::Fail(Errno::EXIST),
        Node::Device(context) => {
            return Hidden::check_proc().map(|()| Handling::Open(Opening::Path { context, flags }));
        }
        Node::Feature(_) if flags.intersects(OFlags::RWMODE) => Outcome::Fail(Errno::ACCESS),
        Node::Feature(_) => open_feature(listener, call, flags).into(),
    };
    Ok(Handling::Answer(outcome))
}

fn open_feature(listener: &Listener, call: &Notification, flags: OFlags) -> io::Result<u32> {
    let file = memfd_create("binder-feature", MemfdFlags::CLOEXEC)?;
    io::pwrite(&file, b"1\n", 0)?;
    let to = Destination { replacing: None, close_on_exec: flags.contains(OFlags::CLOEXEC) };
    listener.add_file(call.id, file, to)
}
