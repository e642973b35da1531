//! The types that AIDL takes from Java and Android's framework, with the bytes of Android 14.
//!
//! A typed `Map<String, V>` is a [`BTreeMap<String, V>`](std::collections::BTreeMap).
//!
//! ```
//! use softbinder::Parcel;
//! use softbinder::java::{Intent, Uri, Value};
//!
//! let mut intent = Intent::new("android.intent.action.VIEW");
//! intent.data = Some(Uri::parse("content://books/1"));
//! intent.extras.get_or_insert_default().put("page", 12);
//!
//! let mut parcel = Parcel::new();
//! parcel.write(&intent)?;
//! let extras = parcel.read::<Intent>()?.extras.unwrap();
//! assert_eq!(extras.get("page"), Some(&Value::Int(12)));
//! # Ok::<(), softbinder::Status>(())
//! ```

mod bundle;
mod intent;
mod map;
mod text;
mod uri;
mod value;

pub use bundle::{Bundle, PersistableBundle};
pub use intent::{ComponentName, Intent, Rect};
pub use map::Map;
pub use text::CharSequence;
pub use uri::Uri;
pub use value::{AnyParcelable, Opaque, Value};

use crate::{Status, StatusCode};

/// AIDL's `List` without an element type.
pub type List = Vec<Value>;

/// Java's `String.hashCode`, by which `ArrayMap` and `ArraySet` order their keys.
fn hash_code(text: &str) -> i32 {
    text.encode_utf16().fold(0i32, |hash, unit| hash.wrapping_mul(31).wrapping_add(unit.into()))
}

/// For what has no length on the wire, so that it can be neither read nor skipped.
fn unsupported(what: impl std::fmt::Display) -> Status {
    Status::transaction_failed(StatusCode::BadType, format!("softbinder cannot read {what}"))
}
