//! A supervisor as the daemon that hosts it sees it.

use std::os::fd::AsFd;

use super::{Request, Response, WithFiles};

/// A supervisor that runs on the model's thread, which saves two wake-ups for each ioctl. Its
/// descriptor is readable when [`step`](Self::step) has something to do.
pub trait LocalSupervisor: AsFd + Send {
    /// Deals with what has happened, without waiting for more. Returns whether anything had.
    fn step(&mut self) -> bool;

    /// The oldest request that the daemon has not taken yet.
    fn next_request(&mut self) -> Option<WithFiles<Request>>;

    /// Takes the daemon's response.
    fn accept(&mut self, response: WithFiles<Response>);
}
