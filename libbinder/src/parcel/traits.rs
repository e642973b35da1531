//! The traits of everything that can go in a parcel.

use super::Parcel;
use crate::{Result, Status, StatusCode};

/// A value that can be written to a [`Parcel`].
///
/// For a type of your own, implement [`Parcelable`]: this and the other three traits follow.
pub trait Serialize {
    /// Appends the value.
    fn serialize(&self, parcel: &mut Parcel) -> Result<()>;

    /// Appends an array's elements. Bytes are packed, and numbers move in bulk.
    #[doc(hidden)]
    fn serialize_elements(elements: &[Self], parcel: &mut Parcel) -> Result<()>
    where
        Self: Sized,
    {
        elements.iter().try_for_each(|element| element.serialize(parcel))
    }
}

/// A value that can be read from a [`Parcel`].
pub trait Deserialize: Sized {
    /// Reads a value.
    fn deserialize(parcel: &Parcel) -> Result<Self>;

    /// Reads into an existing value.
    fn deserialize_from(&mut self, parcel: &Parcel) -> Result<()> {
        *self = Self::deserialize(parcel)?;
        Ok(())
    }

    /// Reads an array's elements. `count` comes from the sender.
    #[doc(hidden)]
    fn deserialize_elements(count: usize, parcel: &Parcel) -> Result<Vec<Self>> {
        parcel.read_each(count, || Self::deserialize(parcel))
    }
}

/// A type that has a null on the wire, so that an `Option` of it can be written.
pub trait SerializeOption: Serialize {
    /// Appends this type's null.
    fn serialize_null(parcel: &mut Parcel) -> Result<()>;
}

/// A type that has a null on the wire, so that an `Option` of it can be read.
pub trait DeserializeOption: Deserialize {
    /// Reads a value or null.
    fn deserialize_option(parcel: &Parcel) -> Result<Option<Self>>;
}

/// A type that writes its own fields, as with Java's `Parcelable`.
///
/// With `Default`, that is all it takes to be an argument, an array element or null. The library
/// adds the marker that tells a value from null.
///
/// ```
/// use softbinder::{Parcel, Parcelable, Result};
///
/// #[derive(Debug, Default, PartialEq)]
/// struct Book {
///     name: Option<String>,
///     price: i32,
/// }
///
/// impl Parcelable for Book {
///     fn write_to_parcel(&self, parcel: &mut Parcel) -> Result<()> {
///         parcel.write(&self.name)?;
///         parcel.write(&self.price)
///     }
///
///     fn read_from_parcel(&mut self, parcel: &Parcel) -> Result<()> {
///         self.name = parcel.read()?;
///         self.price = parcel.read()?;
///         Ok(())
///     }
/// }
///
/// let shelf = vec![Some(Book { name: None, price: 30 }), None];
/// let mut parcel = Parcel::new();
/// parcel.write(&shelf)?;
/// assert_eq!(parcel.read::<Vec<Option<Book>>>()?, shelf);
/// # Ok::<(), softbinder::Status>(())
/// ```
pub trait Parcelable {
    /// Appends the fields.
    fn write_to_parcel(&self, parcel: &mut Parcel) -> Result<()>;

    /// Replaces the fields with those read.
    fn read_from_parcel(&mut self, parcel: &Parcel) -> Result<()>;
}

impl<T: Parcelable + ?Sized> Parcelable for Box<T> {
    fn write_to_parcel(&self, parcel: &mut Parcel) -> Result<()> {
        T::write_to_parcel(self, parcel)
    }

    fn read_from_parcel(&mut self, parcel: &Parcel) -> Result<()> {
        T::read_from_parcel(self, parcel)
    }
}

impl<T: Parcelable> Serialize for T {
    fn serialize(&self, parcel: &mut Parcel) -> Result<()> {
        parcel.write(&true)?;
        self.write_to_parcel(parcel)
    }
}

impl<T: Parcelable> SerializeOption for T {
    fn serialize_null(parcel: &mut Parcel) -> Result<()> {
        parcel.write(&false)
    }
}

impl<T: Parcelable + Default> Deserialize for T {
    fn deserialize(parcel: &Parcel) -> Result<Self> {
        non_null(Self::deserialize_option(parcel)?)
    }

    fn deserialize_from(&mut self, parcel: &Parcel) -> Result<()> {
        non_null(parcel.read::<bool>()?.then_some(self))
            .and_then(|value| parcel.nested(|| value.read_from_parcel(parcel)))
    }
}

impl<T: Parcelable + Default> DeserializeOption for T {
    fn deserialize_option(parcel: &Parcel) -> Result<Option<Self>> {
        parcel.read::<bool>()?.then(|| parcel.read_fields()).transpose()
    }
}

impl Parcel {
    /// Reads a parcelable that has no null marker before it.
    pub(crate) fn read_fields<T: Parcelable + Default>(&self) -> Result<T> {
        let mut value = T::default();
        self.nested(|| value.read_from_parcel(self))?;
        Ok(value)
    }
}

impl<T: SerializeOption> Serialize for Option<T> {
    fn serialize(&self, parcel: &mut Parcel) -> Result<()> {
        parcel.write_nullable(self.as_ref())
    }
}

impl<T: DeserializeOption> Deserialize for Option<T> {
    fn deserialize(parcel: &Parcel) -> Result<Self> {
        T::deserialize_option(parcel)
    }
}

#[inline]
pub(crate) fn non_null<T>(value: Option<T>) -> Result<T> {
    value.ok_or_else(|| unexpected_null(std::any::type_name::<T>()))
}

#[cold]
fn unexpected_null(wanted: &str) -> Status {
    let message = format!("null arrived for a {wanted} that is not @nullable");
    Status::transaction_failed(StatusCode::UnexpectedNull, message)
}
