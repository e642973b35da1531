//! Binder objects: references to them, their local side, and their typed interfaces.

mod binder;
mod callbacks;
mod codes;
mod death;
mod interface;
mod local;

pub(crate) use binder::Target;
pub use binder::{SpIBinder, WpIBinder};
pub use callbacks::RemoteCallbackList;
pub use codes::*;
pub use death::DeathRecipient;
pub(crate) use death::Recipients;
pub(crate) use interface::Stub;
pub use interface::{FromIBinder, Interface, Strong, Weak};
pub(crate) use local::{ANY_PRIORITY, Handler, Local, exception_reply};
pub use local::{BinderFeatures, Remotable, Stability};
