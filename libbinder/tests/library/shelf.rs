//! An interface written by hand the way that the AIDL compiler writes it.
//!
//! ```aidl
//! @Backing(type="byte") enum Cover { SOFT, HARD }
//! parcelable Book { @nullable String name; int price; Cover[] covers; }
//! interface IShelf {
//!     @nullable Book reprice(inout Book book, @nullable String name);
//!     oneway void note(in byte[] bytes);
//! }
//! ```

use std::sync::Arc;

use softbinder::__private::{DefaultImpl, Method};
use softbinder::*;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cover(pub i8);

__private::impl_enum!(Cover, i8);

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Book {
    pub name: Option<String>,
    pub price: i32,
    pub covers: Vec<Cover>,
}

impl Parcelable for Book {
    fn write_to_parcel(&self, parcel: &mut Parcel) -> Result<()> {
        parcel.sized_write(|parcel| {
            parcel.write(&self.name)?;
            parcel.write(&self.price)?;
            parcel.write(&self.covers)
        })
    }

    fn read_from_parcel(&mut self, parcel: &Parcel) -> Result<()> {
        parcel.sized_read(|parcel| {
            if parcel.has_more_data() {
                parcel.read_onto(&mut self.name)?;
            }
            if parcel.has_more_data() {
                parcel.read_onto(&mut self.price)?;
            }
            if parcel.has_more_data() {
                parcel.read_onto(&mut self.covers)?;
            }
            Ok(())
        })
    }
}

impl ParcelableMetadata for Book {
    const DESCRIPTOR: &'static str = "test.Book";
}

pub trait IShelf: Interface {
    fn reprice(&self, book: &mut Book, name: Option<&str>) -> Result<Option<Book>>;
    fn note(&self, bytes: &[u8]) -> Result<()>;
}

pub struct BnShelf;

impl BnShelf {
    pub fn new_binder(service: impl IShelf, features: BinderFeatures) -> Strong<dyn IShelf> {
        __private::new_binder::<dyn IShelf>(Arc::new(service), features)
    }
}

impl FromIBinder for dyn IShelf {
    const DESCRIPTOR: &'static str = "test.IShelf";

    fn new_proxy(binder: SpIBinder) -> Arc<Self> {
        Arc::new(BpShelf(binder))
    }

    fn on_transact(service: &Self, code: u32, data: &Parcel, reply: &mut Parcel) -> Result<()> {
        match code {
            1 => {
                let (mut book, name): (Book, Option<String>) = (data.read()?, data.read()?);
                let result = service.reprice(&mut book, name.as_deref())?;
                reply.write_no_exception()?;
                reply.write(&result)?;
                reply.write(&book)
            }
            2 => service.note(data.read_byte_slice()?),
            _ => Err(StatusCode::UnknownTransaction.into()),
        }
    }
}

pub static DEFAULT_SHELF: DefaultImpl<dyn IShelf> = DefaultImpl::new();
pub const REPRICE: Method = Method::new("test.IShelf", "IShelf.reprice", 1, 0);
const NOTE: Method = Method::new("test.IShelf", "IShelf.note", 2, FLAG_ONEWAY);

struct BpShelf(SpIBinder);

impl Interface for BpShelf {}

impl IShelf for BpShelf {
    fn reprice(&self, book: &mut Book, name: Option<&str>) -> Result<Option<Book>> {
        let reply = match REPRICE.call(&self.0, |data| {
            data.write(book)?;
            data.write_nullable(name)
        }) {
            Ok(reply) => reply,
            Err(error) => return DEFAULT_SHELF.or(error)?.reprice(book, name),
        };
        let result = reply.read()?;
        reply.read_onto(book)?;
        Ok(result)
    }

    fn note(&self, bytes: &[u8]) -> Result<()> {
        NOTE.call(&self.0, |data| data.write(bytes)).map(drop)
    }
}

/// Raises prices by 5, and renames a book if given a name.
pub struct Repricer;

impl Interface for Repricer {}

impl IShelf for Repricer {
    fn reprice(&self, book: &mut Book, name: Option<&str>) -> Result<Option<Book>> {
        if book.price < 0 {
            return Err(Status::service_specific(7, "no such price"));
        }
        book.price += 5;
        Ok(name.map(|name| Book { name: Some(name.into()), ..book.clone() }))
    }

    fn note(&self, _: &[u8]) -> Result<()> {
        Ok(())
    }
}

pub fn repricer() -> Strong<dyn IShelf> {
    BnShelf::new_binder(Repricer, BinderFeatures::default())
}
