//! What the AIDL compiler's output calls. Not for hand-written code, but kept stable, because
//! generated code is often checked in.

use std::sync::{Arc, OnceLock};

#[cfg(feature = "tokio")]
pub use crate::asynchronous::block_on;
use crate::object::Stub;
use crate::{
    BinderFeatures, FLAG_ONEWAY, FromIBinder, Parcel, Result, SpIBinder, Status, StatusCode,
    Strong, TransactionCode, TransactionFlags,
};

/// One method of an interface, as its proxy calls it.
#[derive(Clone, Copy, Debug)]
pub struct Method {
    descriptor: &'static str,
    name: &'static str,
    code: TransactionCode,
    flags: TransactionFlags,
}

impl Method {
    /// `name` is for errors, such as `IBookManager.addBookIn`.
    pub const fn new(
        descriptor: &'static str,
        name: &'static str,
        code: TransactionCode,
        flags: TransactionFlags,
    ) -> Self {
        Self { descriptor, name, code, flags }
    }

    /// Calls the method with the arguments that `write` appends. The reply is past its exception
    /// header, or empty for a oneway call.
    #[inline]
    pub fn call(
        &self,
        binder: &SpIBinder,
        write: impl FnOnce(&mut Parcel) -> Result<()>,
    ) -> Result<Parcel> {
        self.submit(binder, self.fill(binder.prepare_transact(), write))
    }

    /// As [`call`](Self::call). The arguments are written at once, so the future borrows nothing.
    #[cfg(feature = "tokio")]
    pub fn call_async(
        &self,
        binder: &SpIBinder,
        write: impl FnOnce(&mut Parcel) -> Result<()>,
    ) -> crate::BoxFuture<'static, Result<Parcel>> {
        // On the heap, since another thread sends it.
        let data = self.fill(Parcel::new(), write);
        let (method, binder) = (*self, binder.clone());
        Box::pin(crate::asynchronous::unblock(move || method.submit(&binder, data)))
    }

    #[inline]
    fn fill(
        &self,
        mut data: Parcel,
        write: impl FnOnce(&mut Parcel) -> Result<()>,
    ) -> Result<Parcel> {
        data.write_interface_token(self.descriptor)?;
        write(&mut data)?;
        Ok(data)
    }

    fn submit(&self, binder: &SpIBinder, data: Result<Parcel>) -> Result<Parcel> {
        let call = || {
            let reply = binder.exchange(self.code, data?, self.flags)?;
            if self.flags & FLAG_ONEWAY == 0 {
                reply.read_exception()?;
            }
            Ok(reply)
        };
        call().map_err(|error| binder.blame(error, self.name.into()))
    }
}

/// Makes `service` a local object.
pub fn new_binder<I: FromIBinder + ?Sized>(service: Arc<I>, features: BinderFeatures) -> Strong<I> {
    Strong::from_binder(SpIBinder::with_features(Stub(service), features))
}

/// A field that may not be null, but has no default value and so is an `Option`.
pub fn required<'a, T>(field: &'a Option<T>, name: &str) -> Result<&'a T> {
    field.as_ref().ok_or_else(|| {
        let message = format!("{name} is not set, and is not @nullable");
        Status::transaction_failed(StatusCode::UnexpectedNull, message)
    })
}

/// The implementation that an interface's proxies fall back on.
#[derive(Debug)]
pub struct DefaultImpl<I: ?Sized>(OnceLock<Arc<I>>);

impl<I: ?Sized> DefaultImpl<I> {
    /// An empty slot.
    #[expect(clippy::new_without_default, reason = "only ever a static")]
    pub const fn new() -> Self {
        Self(OnceLock::new())
    }

    /// Fills the slot, which can be done once.
    pub fn set(&self, descriptor: &str, fallback: Arc<I>) -> Result<()> {
        self.0.set(fallback).map_err(|_| {
            let message = format!("{descriptor} already has a default implementation");
            Status::transaction_failed(StatusCode::AlreadyExists, message)
        })
    }

    /// The implementation, if one is set.
    pub fn get(&self) -> Option<Arc<I>> {
        self.0.get().cloned()
    }

    /// The implementation, if one is set and `error` says that the server lacks the method.
    /// Otherwise `error`.
    pub fn or(&self, error: Status) -> Result<&I> {
        match self.0.get() {
            Some(fallback) if error == StatusCode::UnknownTransaction => Ok(fallback),
            _ => Err(error),
        }
    }
}

/// Lets `struct $name(pub $backing)`, an AIDL enum, go in a parcel.
#[doc(hidden)]
#[macro_export]
macro_rules! __impl_enum {
    ($name:ty, $backing:ty) => {
        impl $crate::Serialize for $name {
            fn serialize(&self, parcel: &mut $crate::Parcel) -> $crate::Result<()> {
                parcel.write(&self.0)
            }

            fn serialize_elements(all: &[Self], parcel: &mut $crate::Parcel) -> $crate::Result<()> {
                let numbers: ::std::vec::Vec<$backing> = all.iter().map(|one| one.0).collect();
                <$backing as $crate::Serialize>::serialize_elements(&numbers, parcel)
            }
        }

        impl $crate::Deserialize for $name {
            fn deserialize(parcel: &$crate::Parcel) -> $crate::Result<Self> {
                parcel.read().map(Self)
            }

            fn deserialize_elements(
                count: ::std::primitive::usize,
                parcel: &$crate::Parcel,
            ) -> $crate::Result<::std::vec::Vec<Self>> {
                <$backing as $crate::Deserialize>::deserialize_elements(count, parcel)
                    .map(|numbers| numbers.into_iter().map(Self).collect())
            }
        }
    };
}

pub use __impl_enum as impl_enum;
