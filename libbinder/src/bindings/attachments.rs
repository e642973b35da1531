//! What each binding keeps about an object.

use std::any::Any;
use std::sync::OnceLock;

use crate::SpIBinder;
use crate::object::Target;

/// The object's one `T`, which is made at its first use and dropped with this process's last
/// reference. Bindings stay apart by using types of their own.
#[inline]
pub fn attachment<T: Any + Default + Send + Sync>(binder: &SpIBinder) -> &T {
    match &binder.0 {
        Target::Local(local) => local.attachments.get(),
        Target::Remote(proxy) => proxy.attachments.get(),
    }
}

/// A list that only grows, so that reading it takes no lock.
#[derive(Default)]
pub(crate) struct Attachments(OnceLock<Box<Entry<dyn Any + Send + Sync>>>);

struct Entry<T: ?Sized> {
    rest: Attachments,
    value: T,
}

impl Attachments {
    #[inline]
    fn get<T: Any + Default + Send + Sync>(&self) -> &T {
        let first =
            self.0.get_or_init(|| Box::new(Entry { rest: Self::default(), value: T::default() }));
        first.value.downcast_ref().unwrap_or_else(|| first.rest.get())
    }
}
