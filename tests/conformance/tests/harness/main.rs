//! The daemon against the kernel's recorded answers, and against faulty clients.

mod clients;
mod fixture;
mod isolation;
mod limits;
mod recorded;
mod sockets;
