//! Giving a command files to open under `/dev`.
//!
//! An *inert* node is a second name for `/dev/null`'s device. It can be opened, listed and linked
//! to without a supervisor, which takes a descriptor over once it is used as a Binder device.

mod layout;
mod namespace;
mod temporary;

use std::str::FromStr;
use std::{fmt, io};

pub(crate) use layout::{FEATURES, is_inert};
pub use layout::{missing, remedy};
pub use namespace::renames_terminals;
use rustix::io::Errno;
use temporary::{DevLock, Lease};

/// A way for a command to find the devices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    /// Inert nodes that are there already.
    Existing,
    /// Inert nodes in a private mount namespace.
    Namespace,
    /// Inert nodes that root makes in `/dev` for as long as any command needs them.
    Temporary,
    /// No nodes: every `open` and `stat` is intercepted.
    Paths,
}

impl Way {
    /// From the best to the worst.
    pub const ALL: [Self; 4] = [Self::Existing, Self::Namespace, Self::Temporary, Self::Paths];

    /// What `--devices` calls it.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Existing => "existing",
            Self::Namespace => "namespace",
            Self::Temporary => "temporary",
            Self::Paths => "paths",
        }
    }

    /// Whether it would work here. This changes nothing.
    pub fn check(self) -> Result<(), Obstacle> {
        match self {
            Self::Existing => layout::check_usable(),
            Self::Namespace => namespace::check(),
            Self::Temporary => layout::check_creatable(),
            Self::Paths => Ok(()),
        }
    }

    fn take(self) -> Result<Option<Lease>, Obstacle> {
        self.check()?;
        match self {
            Self::Namespace => namespace::enter().map(|()| None),
            Self::Temporary => Lease::create(&DevLock::take()?),
            Self::Existing => {
                // Temporary nodes may have gone since that look, and must not go after the next.
                let lock = Lease::is_needed().then(DevLock::take).transpose()?;
                self.check()?;
                Ok(lock.and_then(|lock| Lease::join(&lock)))
            }
            Self::Paths => Ok(None),
        }
    }
}

impl fmt::Display for Way {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Way {
    type Err = Obstacle;

    fn from_str(name: &str) -> Result<Self, Obstacle> {
        let found = Self::ALL.into_iter().find(|way| way.name() == name);
        found.ok_or_else(|| Obstacle(format!("{name:?} is no way to provide devices")))
    }
}

/// Why something cannot be done to `/dev`, and what would help.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Obstacle(String);

/// Names the step that has failed.
trait Step<T> {
    fn step(self, what: impl fmt::Display) -> Result<T, Obstacle>;
}

impl<T> Step<T> for io::Result<T> {
    fn step(self, what: impl fmt::Display) -> Result<T, Obstacle> {
        self.map_err(|cause| Obstacle(format!("cannot {what}: {cause}")))
    }
}

impl<T> Step<T> for Result<T, Errno> {
    fn step(self, what: impl fmt::Display) -> Result<T, Obstacle> {
        self.map_err(io::Error::from).step(what)
    }
}

/// What the commands of this process find under `/dev`, until it is dropped.
pub struct Devices {
    way: Option<Way>,
    _lease: Option<Lease>,
}

impl Devices {
    /// Takes the first of `ways` that works. The process must have a single thread, because it may
    /// enter a user namespace.
    pub fn provide(ways: &[Way]) -> Result<Self, Obstacle> {
        if Self::are_inherited() {
            return Ok(Self { way: None, _lease: None });
        }
        let mut obstacles = String::new();
        for &way in ways {
            match way.take() {
                Ok(lease) => {
                    tracing::debug!("the devices come by the way `{way}`{obstacles}");
                    return Ok(Self { way: Some(way), _lease: lease });
                }
                Err(obstacle) => obstacles += &format!("\n  {way}: {obstacle}"),
            }
        }
        Err(Obstacle(format!("cannot provide the Binder devices{obstacles}")))
    }

    /// Whether this process has them already, from a `softbinder run` around it.
    pub fn are_inherited() -> bool {
        crate::seccomp::ask_for_daemon().is_some()
    }

    /// `None` if they are inherited.
    pub fn way(&self) -> Option<Way> {
        self.way
    }
}

/// Makes the inert nodes that `/dev` lacks, and keeps temporary ones for good. Returns what it made.
pub fn create() -> Result<Vec<String>, Obstacle> {
    layout::check_creatable()?;
    let lock = DevLock::take()?;
    let made = missing();
    layout::create_missing(layout::make_node).inspect_err(|_| _ = layout::remove(&made))?;
    Lease::end_all(&lock)?;
    Ok(made)
}

/// Removes the inert nodes and what goes with them. Returns what it removed.
pub fn remove() -> Result<Vec<String>, Obstacle> {
    let lock = DevLock::take()?;
    layout::check_no_driver()?;
    let removed = layout::remove(&layout::paths())?;
    Lease::end_all(&lock)?;
    Ok(removed)
}
