//! Faults on demand.

use std::num::NonZeroU64;
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// The daemon's number for a fault in force.
pub type FaultId = u64;

/// Something for the driver to do wrong.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Fault {
    /// Interfere with chosen calls.
    Calls(Calls, CallEffect),
    /// Freeze a process, as Android does with cached apps.
    Freeze(Victim),
    /// Let a process use only so many bytes of its receive area.
    Shrink(Victim, u64),
}

/// Which calls a fault strikes: those that match everything that is given.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Calls {
    /// The name under which the target is registered.
    pub service: Option<String>,
    /// The target's interface.
    pub interface: Option<String>,
    /// The method. Without one, all of [`USER_CODES`](super::USER_CODES).
    pub code: Option<u32>,
    /// Strike only this one of the matching calls, counted from the injection.
    pub nth: Option<NonZeroU64>,
}

/// What happens to a struck call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum CallEffect {
    /// It fails as if its target had died.
    Dead,
    /// It fails as if it did not fit its target's receive area.
    TooLarge,
    /// Its target gets it late.
    Delay(Duration),
}

/// The process that a fault strikes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Victim {
    /// By its pid.
    Pid(i32),
    /// Whichever hosts this service at the time of the injection.
    Service(String),
}

/// A fault in force.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Injected {
    /// Its number.
    pub id: FaultId,
    /// What it does. A victim is given by its pid.
    pub fault: Fault,
    /// How many calls it has struck.
    pub hits: u64,
}
