//! Internal to softbinder: as much of HIDL's parcels as its servicemanager and the tools need.
//!
//! This crate has no stable API. The tests of `softbinder-cli` cover it.

mod object;
mod parcel;

use softbinder::{ConnectionBuilder, FLAG_ONEWAY, Parcel, Result, SpIBinder, TokenMark};
use softbinder_abi::android::Version;
use softbinder_abi::hidl::Method;

pub use object::{Object, new_object};
pub use parcel::HidlParcel;

/// Keeps the library from fitting parcels to a version of Android, as HIDL is the same in all.
pub fn verbatim(builder: ConnectionBuilder) -> ConnectionBuilder {
    builder.android(Version::default().number()).token_mark(TokenMark::System)
}

/// Calls `method` with the arguments that `write` adds. The reply is at its first result.
pub fn call(
    object: &SpIBinder,
    method: Method,
    write: impl FnOnce(&mut Parcel) -> Result<()>,
) -> Result<Parcel> {
    let reply = transact(object, method, 0, write)?;
    reply.read_exception()?;
    Ok(reply)
}

/// As [`call`], for a oneway method.
pub fn send(
    object: &SpIBinder,
    method: Method,
    write: impl FnOnce(&mut Parcel) -> Result<()>,
) -> Result<()> {
    transact(object, method, FLAG_ONEWAY, write).map(drop)
}

fn transact(
    object: &SpIBinder,
    method: Method,
    flags: u32,
    write: impl FnOnce(&mut Parcel) -> Result<()>,
) -> Result<Parcel> {
    object.transact(method.signature().code, flags, |data| {
        data.write_hidl_token(method.signature().interface);
        write(data)
    })
}
