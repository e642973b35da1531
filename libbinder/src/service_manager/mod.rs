//! The client's side of the servicemanager: adding objects under names, and finding them.

mod client;
pub(crate) mod global;
mod lazy;
mod lookup;
pub mod protocol;
mod wait;
mod watch;

pub use lazy::{LazyServiceGuard, LazyServices};
pub use lookup::ServiceDebugInfo;
pub use watch::ServiceWatch;
