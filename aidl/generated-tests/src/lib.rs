//! Generated code for the tests beside it. That it builds, and is clean under clippy and rustdoc,
//! is the first of them.

#![forbid(unsafe_code)]

use softbinder::{Parcel, Parcelable, Result};

softbinder::include_aidl!();
softbinder::include_aidl!("app-aidl.rs");

/// The first version of an interface.
pub mod v1 {
    softbinder::include_aidl!("v1.rs");
}

/// The second, with more fields and methods.
pub mod v2 {
    softbinder::include_aidl!("v2.rs");
}

/// Stands for `parcelable Mapped;`, with no more traits than a mapped type needs.
#[derive(Debug, Default)]
pub struct Mapped(pub i32);

impl Parcelable for Mapped {
    fn write_to_parcel(&self, parcel: &mut Parcel) -> Result<()> {
        parcel.write(&self.0)
    }

    fn read_from_parcel(&mut self, parcel: &Parcel) -> Result<()> {
        parcel.read_onto(&mut self.0)
    }
}
