//! Objects that are written in another language, and the calls that such code makes.

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::CursorParcel;
use crate::object::{Handler, Local, Target};
use crate::{BinderFeatures, Result, SpIBinder, Stability, TransactionCode, TransactionFlags};

/// A call that has reached a local object, through the driver or directly.
#[derive(Clone, Copy, Debug)]
pub struct Call<'a> {
    /// The object itself.
    pub target: &'a SpIBinder,
    /// The method, or a standard code such as [`DUMP_TRANSACTION`](crate::DUMP_TRANSACTION).
    pub code: TransactionCode,
    /// The kernel's `TF_` flags.
    pub flags: TransactionFlags,
}

/// A local object whose calls are passed on to another language.
pub trait ForeignObject: Any + Send + Sync {
    /// The name of its interface.
    fn descriptor(&self) -> &str;

    /// What it is sent with. This is asked each time that it is written to a parcel.
    fn stability(&self) -> Stability;

    /// Serves every code but ping and the queries for the extension and the pid. An error means
    /// what it does in [`Remotable::on_transact`](crate::Remotable::on_transact).
    fn serve(
        &self,
        call: Call<'_>,
        data: CursorParcel<'_>,
        reply: &mut CursorParcel<'static>,
    ) -> Result<()>;
}

/// Makes `object` a local object.
pub fn new_object(object: impl ForeignObject) -> SpIBinder {
    let local = Local::new(Handler::Foreign(Box::new(object)), BinderFeatures::default());
    SpIBinder(Target::Local(Arc::new(local)))
}

/// What was given to [`new_object`], if `binder` is local and a `T`.
#[inline]
pub fn foreign_object<T: ForeignObject>(binder: &SpIBinder) -> Option<&T> {
    binder.local()?.handler.as_any().downcast_ref()
}

/// Replaces the bits of `mask` in the flags with which a local object is sent.
pub fn set_object_flags(binder: &SpIBinder, mask: u32, bits: u32) {
    if let Some(local) = binder.local() {
        local.flags.fetch_and(!mask, Ordering::Relaxed);
        local.flags.fetch_or(bits, Ordering::Relaxed);
    }
}

/// As [`SpIBinder::submit_transact`], but leaves `data` to its owner, who may send it again.
pub fn transact(
    binder: &SpIBinder,
    code: TransactionCode,
    data: &CursorParcel<'_>,
    flags: TransactionFlags,
) -> Result<CursorParcel<'static>> {
    binder.submit_borrowed(code, data.as_parcel(), flags).map(CursorParcel::new)
}
