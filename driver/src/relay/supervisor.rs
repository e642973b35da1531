//! A supervisor as the daemon that hosts it sees it.

use std::os::fd::{AsFd, BorrowedFd};

use super::{Request, Response, WithFiles};

/// A supervisor that runs on the model's thread, which saves two wake-ups for each ioctl. Its own
/// descriptor is readable when [`step`](Self::step) has something to do.
pub trait LocalSupervisor: AsFd + Send {
    /// Deals with all that has happened but for calls, without waiting for more.
    fn step(&mut self);

    /// While calls are frequent, a descriptor that is readable if one waits. It is to be watched by
    /// `poll`: the kernel then hands the caller's CPU straight over, which it does not through an epoll.
    fn calls(&self) -> Option<BorrowedFd<'_>>;

    /// Takes one call, after [`calls`](Self::calls) was found readable. A [`step`](Self::step)
    /// that was due by then comes first, so that a call follows the closes that preceded it.
    fn take_call(&mut self);

    /// The oldest request that the daemon has not taken yet.
    fn next_request(&mut self) -> Option<WithFiles<Request>>;

    /// Takes the daemon's response.
    fn accept(&mut self, response: WithFiles<Response>);
}
