//! A private Binder driver and servicemanager for each test.
//!
//! ```
//! use softbinder_test::TestBinder;
//!
//! let binder = TestBinder::start();
//! let client = binder.connect();
//! assert_eq!(client.list_services().unwrap(), ["manager"]);
//! ```
//!
//! Both run on threads of the test's process, so nothing needs to be installed, and tests can run
//! in parallel. [`TestBinder::spawn`] and [`programs!`] add real processes.
//!
//! Everything here panics instead of returning an error, and gives up waiting after a minute.

mod explorer;
mod faults;
mod process;
mod program;
mod test_binder;

use std::fmt::Display;
use std::thread;
use std::time::{Duration, Instant};

pub use explorer::{Explorer, FaultKind};
pub use faults::{Calls, Fault, InjectedFault, Victim};
pub use process::TestProcess;
#[doc(hidden)]
pub use program::__private;
pub use program::{manifest_command, program_args};
pub use test_binder::{TestBinder, TestBinderBuilder};

/// How long a wait lasts before it fails the test.
const PATIENCE: Duration = Duration::from_secs(60);

/// Returns once `condition` holds. It is for things that send no notice, such as a name's removal.
///
/// # Panics
///
/// After a minute, with `what` in the message.
#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    let began = Instant::now();
    while !condition() {
        assert!(began.elapsed() < PATIENCE, "waited {PATIENCE:?} in vain until {what}");
        thread::sleep(
            (began.elapsed() / 4).clamp(Duration::from_millis(1), Duration::from_millis(50)),
        );
    }
}

#[track_caller]
fn or_fail<T>(outcome: Result<T, impl Display>, action: &str) -> T {
    match outcome {
        Ok(value) => value,
        Err(error) => panic!("cannot {action}: {error}"),
    }
}
