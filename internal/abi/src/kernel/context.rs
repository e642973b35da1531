//! The three Binder devices.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// A Binder device. Each has its own handle 0, and objects never cross between them.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(rename_all = "lowercase")]
pub enum Context {
    /// `/dev/binder`.
    #[default]
    Binder,
    /// `/dev/hwbinder`.
    HwBinder,
    /// `/dev/vndbinder`.
    VndBinder,
}

impl Context {
    /// Every context, in the order of their discriminants.
    pub const ALL: [Self; 3] = [Self::Binder, Self::HwBinder, Self::VndBinder];

    /// The device's file name.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Binder => "binder",
            Self::HwBinder => "hwbinder",
            Self::VndBinder => "vndbinder",
        }
    }
}

impl fmt::Display for Context {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A name that is not a [`Context`]'s.
#[derive(Debug, thiserror::Error)]
#[error("{0:?} is not a Binder context: use binder, hwbinder or vndbinder")]
pub struct UnknownContext(String);

impl FromStr for Context {
    type Err = UnknownContext;

    fn from_str(name: &str) -> Result<Self, UnknownContext> {
        let found = Self::ALL.into_iter().find(|context| context.name() == name);
        found.ok_or_else(|| UnknownContext(name.to_owned()))
    }
}
