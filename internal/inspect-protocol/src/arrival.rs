//! What a schedule's hold makes late. Traces store these, so new variants go at the end.

use serde::{Deserialize, Serialize};

/// Something that a hold can make late.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Arrival {
    /// A call. The thread that is late is a two-way call's sender, and a oneway call's reader.
    Call {
        /// Its id.
        call: u64,
    },
    /// The end of the thread's own call: a reply, a failure, or a oneway call's completion.
    Return {
        /// The call's id.
        call: u64,
    },
    /// A death notice.
    Death {
        /// The node whose owner has died.
        node: u64,
    },
    /// The news that no other process holds one of the reader's objects any more.
    Release {
        /// The object's node.
        node: u64,
    },
    /// The thread's return from the driver, after a command that has taken effect.
    After {
        /// What the thread has done.
        command: Command,
        /// The call if the command [`is_about_call`](Command::is_about_call), and else the node.
        id: u64,
    },
}

/// A command, other than a call, that can cause an event in another thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Command {
    /// A request for a death notice.
    Link,
    /// A request for freeze notices.
    FreezeLink,
    /// The withdrawal of either, which the driver confirms.
    Unlink,
    /// The release of a process's last strong reference to an object.
    Drop,
    /// A reply.
    Answer,
    /// The freeing of a oneway call's buffer, which lets the next call to its object go.
    Free,
}

impl Arrival {
    /// The call that it is about, if it is not about a node.
    pub fn call(self) -> Option<u64> {
        match self {
            Self::Call { call } | Self::Return { call } => Some(call),
            Self::After { command, id } => command.is_about_call().then_some(id),
            Self::Death { .. } | Self::Release { .. } => None,
        }
    }

    /// The node that it is about, if it is not about a call.
    pub fn node(self) -> Option<u64> {
        match self {
            Self::Death { node } | Self::Release { node } => Some(node),
            Self::After { command, id } => (!command.is_about_call()).then_some(id),
            Self::Call { .. } | Self::Return { .. } => None,
        }
    }
}

impl Command {
    /// Whether it concerns one call, and not an object as a whole.
    pub fn is_about_call(self) -> bool {
        matches!(self, Self::Answer | Self::Free)
    }

    /// Its word in schedules and in a trace's JSON.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Link => "link",
            Self::FreezeLink => "freeze-link",
            Self::Unlink => "unlink",
            Self::Drop => "drop",
            Self::Answer => "answer",
            Self::Free => "free",
        }
    }
}
