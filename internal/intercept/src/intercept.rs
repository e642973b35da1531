//! The user's choice of filter.

use std::str::FromStr;

use crate::seccomp;

/// Which system calls stop for the supervisor. Each that does is slower, and a signal can fail it
/// with `EINTR`, also in a program that never uses Binder.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Intercept {
    /// Binder's ioctls, and an `mmap` that looks like that of a receive area.
    #[default]
    Binder,
    /// Also `poll`, `select`, `epoll_ctl` and every `mmap` of data from the start of a file.
    All,
}

impl Intercept {
    /// Both choices.
    pub const CHOICES: [Self; 2] = [Self::Binder, Self::All];

    /// What `--intercept` calls it.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Binder => "binder",
            Self::All => "all",
        }
    }

    /// The choice of the `softbinder run` around this process, if there is one.
    pub fn inherited() -> Option<Self> {
        seccomp::ask_for_daemon()?;
        Some(if seccomp::ask_whether_polls_pass() { Self::Binder } else { Self::All })
    }
}

impl FromStr for Intercept {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let found = Self::CHOICES.into_iter().find(|choice| choice.name() == name);
        found.ok_or_else(|| format!("{name:?} is neither `binder` nor `all`"))
    }
}
