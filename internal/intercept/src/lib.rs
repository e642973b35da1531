//! Internal to softbinder: Binder devices for unmodified programs, by seccomp user notification.
//!
//! A command finds inert device `nodes` under `/dev`, and runs under a `seccomp` filter that stops
//! the few calls by which a descriptor is used as a Binder device. The `supervisor` looks at each
//! such call, lets it go on if it concerns another file, and otherwise relays it to a daemon. It
//! must run in an ancestor of the programs, because Yama lets no other process look into a `tracee`.

mod backoff;
mod descendants;
mod foreground;
mod intercept;
mod interception;
pub mod nodes;
pub mod requirements;
mod seccomp;
mod supervisor;
mod tracee;

pub use descendants::Descendants;
pub use foreground::{
    Foreground, exit_like, testify, unless_ignored, withhold_inherited_descriptors,
};
pub use intercept::Intercept;
pub use interception::{Interception, StartError, Target, is_served_by, let_through};

/// What a function of libc has returned, or else its `errno`.
fn os_result(returned: i64) -> rustix::io::Result<usize> {
    use rustix::io::Errno;
    usize::try_from(returned)
        .map_err(|_| Errno::from_io_error(&std::io::Error::last_os_error()).unwrap_or(Errno::IO))
}
