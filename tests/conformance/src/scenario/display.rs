//! Steps and answers as lines of text.

use std::fmt::{Display, Formatter, Result};

use softbinder_abi::kernel::{bc, br, ioctl, object};

use super::*;

/// The symbol of an errno that a Binder driver gives; any other as a number.
pub fn errno_name(errno: i32) -> String {
    let name = match errno.abs() {
        0 => "ok",
        libc::EPERM => "EPERM",
        libc::ENOENT => "ENOENT",
        libc::ESRCH => "ESRCH",
        libc::EINTR => "EINTR",
        libc::EBADF => "EBADF",
        libc::EAGAIN => "EAGAIN",
        libc::ENOMEM => "ENOMEM",
        libc::EFAULT => "EFAULT",
        libc::EBUSY => "EBUSY",
        libc::EINVAL => "EINVAL",
        libc::ENOSPC => "ENOSPC",
        libc::EPROTO => "EPROTO",
        _ => return format!("errno {errno}"),
    };
    name.to_owned()
}

/// The kernel's name for a command, return, ioctl or object type.
pub fn code_name(code: u32) -> Option<&'static str> {
    [bc::name, br::name, ioctl::name, object::name].iter().find_map(|name| name(code))
}

/// A command, return, ioctl or object code under its name.
struct Code(u32);

impl Display for Code {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match code_name(self.0) {
            Some(name) => f.write_str(name.trim_start_matches("BINDER_TYPE_")),
            None => write!(f, "{:#x}", self.0),
        }
    }
}

struct List<'a, T>(&'a [T]);

impl<T: Display> Display for List<'_, T> {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let items: Vec<String> = self.0.iter().map(T::to_string).collect();
        write!(f, "[{}]", items.join(", "))
    }
}

impl Display for Actor {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "p{}.t{} {}", self.process, self.thread, self.context)
    }
}

impl Display for Step {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Self::Open { process, context, area_size: 0 } => {
                write!(f, "p{process} opens {context} and does not map it")
            }
            Self::Open { process, context, area_size } => {
                write!(f, "p{process} opens {context} and maps {area_size} bytes")
            }
            Self::Die { process, killed: true } => write!(f, "p{process} is killed"),
            Self::Die { process, killed: false } => write!(f, "p{process} closes its devices"),
            Self::Act(actor, action) => write!(f, "{actor}: {action}"),
            Self::Signal(actor) => write!(f, "{actor} gets a signal"),
            Self::ChangeUser { process } => write!(f, "p{process} becomes another user"),
        }
    }
}

impl Display for Action {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Self::WriteRead { commands, cut, room, blocking } => {
                if !commands.is_empty() {
                    write!(f, "write {} ", List(commands))?;
                }
                if *cut > 0 {
                    write!(f, "less {cut} bytes, ")?;
                }
                write!(f, "{}read {room}", if *blocking { "blocking " } else { "" })
            }
            Self::Ioctl { request, words } => write!(f, "{} {words:?}", Code(*request)),
            Self::Poll => f.write_str("poll"),
            Self::Resume { commands, skipped, room, filled } => write!(
                f,
                "write {} after the first {skipped}, read {room} after the first {filled}",
                List(commands)
            ),
        }
    }
}

impl Display for Command {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match *self {
            Self::Bare(code) => Code(code).fmt(f),
            Self::Handle(code, handle) => write!(f, "{}({handle})", Code(code)),
            Self::Cookie(code, cookie) => write!(f, "{}({cookie})", Code(code)),
            Self::Node(code, ptr, cookie) => write!(f, "{}({ptr}, {cookie})", Code(code)),
            Self::Watch(code, handle, cookie) => write!(f, "{}({handle}, {cookie})", Code(code)),
            Self::Transact(code, ref transaction) => write!(f, "{}({transaction})", Code(code)),
            Self::Free(offset) => write!(f, "BC_FREE_BUFFER(@{offset})"),
        }
    }
}

impl Display for Transaction {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let Self { handle, code, flags, items, flaw } = self;
        write!(f, "handle {handle} code {code} flags {flags:#x} {}", List(items))?;
        flaw.iter().try_for_each(|flaw| write!(f, " {flaw:?}"))
    }
}

impl Display for Item {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Self::Bytes(len) => write!(f, "{len} bytes"),
            Self::Flat { kind, flags, value, cookie } => {
                write!(f, "{} {value} cookie {cookie} flags {flags:#x}", Code(*kind))
            }
            Self::Buffer { length, parent, null } => {
                write!(f, "{}PTR of {length}", if *null { "null " } else { "" })?;
                parent.iter().try_for_each(|parent| write!(f, " {parent}"))
            }
            Self::FdArray { parent, fds } => write!(f, "FDA {fds:?} {parent}"),
        }
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        write!(f, "in #{}+{}", self.object, self.offset)
    }
}

impl Display for Outcome {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        self.answer.fmt(f)?;
        self.woken.iter().try_for_each(|(actor, answer)| write!(f, "; wakes {actor}: {answer}"))
    }
}

impl Display for Answer {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Self::Done => f.write_str("done"),
            Self::Skipped => f.write_str("skipped"),
            Self::Blocked => f.write_str("blocks"),
            Self::Exchange { errno, written, read, returns, freed } => {
                write!(
                    f,
                    "{}, wrote {written}, read {read} {}",
                    errno_name(*errno),
                    List(returns)
                )?;
                if freed.is_empty() { Ok(()) } else { write!(f, ", freed {}", List(freed)) }
            }
            Self::Ioctl { errno, words } => {
                write!(
                    f,
                    "{} {:?}",
                    errno_name(*errno),
                    words.iter().map(|&word| word as i32).collect::<Vec<_>>()
                )
            }
            Self::Readable(true) => f.write_str("readable"),
            Self::Readable(false) => f.write_str("not readable"),
        }
    }
}

impl Display for Freed {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        f.write_str(if self.wiped { "zero" } else { "kept" })?;
        if self.left_open > 0 {
            write!(f, " with {} descriptors open", self.left_open)?;
        }
        Ok(())
    }
}

impl Display for Return {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Self::Plain(code, words) if words.is_empty() => Code(*code).fmt(f),
            Self::Plain(code, words) => write!(f, "{}{words:?}", Code(*code)),
            Self::Delivery(code, delivery) => write!(f, "{}({delivery})", Code(*code)),
        }
    }
}

impl Display for Delivery {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let Self { target, cookie, code, flags, buffer, data_size, offsets, digest, .. } = self;
        write!(f, "to {target}/{cookie} code {code} flags {flags:#x} from ")?;
        match self.sender {
            0 => f.write_str("pid 0")?,
            ..0 => f.write_str("a strange pid")?,
            sender => write!(f, "p{}", sender - 1)?,
        }
        if !self.own_euid {
            f.write_str(" of another user")?;
        }
        if let Some((offset, text)) = &self.security_context {
            write!(f, " as {text:?} @{offset}")?;
        }
        write!(f, ", {data_size} bytes @{buffer} digest {digest:08x}, ")?;
        write!(f, "objects @{offsets} {}", List(&self.objects))
    }
}

impl Display for Object {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let Self { position, kind, flags, fields } = self;
        write!(f, "{position}: {} {fields:?} flags {flags:#x}", Code(*kind))
    }
}

impl Display for Transcript {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        writeln!(f, "seed {}", self.seed)?;
        for (index, (step, outcome)) in self.turns.iter().enumerate() {
            writeln!(f, "{index:4} {step}\n       -> {outcome}")?;
        }
        Ok(())
    }
}
