//! `APersistableBundle`: a [`PersistableBundle`], with a function for each type of value.

use std::ffi::c_char;
use std::ptr::NonNull;

use softbinder::java::{PersistableBundle, Value};
use softbinder::{Parcelable, StatusCode};

use crate::boundary::{Cookie, Out, RawStatus, Text, demand, elements, misuse, or_warn, status_of};
use crate::parcel::AParcel;

const KEY_NOT_FOUND: i32 = -1;
const ALLOCATOR_FAILED: i32 = -2;

type Bundle = PersistableBundle;
type AllocatedText = Option<NonNull<c_char>>;
type Allocator = extern "C" fn(size: i32, context: Cookie) -> AllocatedText;

fn put(bundle: &mut Bundle, key: Text, value: Value) {
    or_warn(bundle.put(key.to_str(), value));
}

fn get<'a>(bundle: &'a Bundle, key: Text) -> Option<&'a Value> {
    bundle.get(&*key.to_str())
}

/// # Safety
///
/// Unless `start` is null or `count` is negative, `start` leads to `count` elements.
unsafe fn vector<'a, T>(start: *const T, count: i32) -> &'a [T] {
    // SAFETY: the caller's promise.
    let vector = usize::try_from(count).ok().and_then(|count| unsafe { elements(start, count) });
    vector.unwrap_or_else(|| {
        misuse(format_args!("APersistableBundle: {start:?} is no vector of {count} elements"))
    })
}

/// Fills C's buffer with as many of `values` as it has room for. Gives the size that all need.
///
/// # Safety
///
/// Unless `buffer` is null, it has `size` bytes.
unsafe fn fill<T, U>(
    buffer: Option<NonNull<U>>,
    size: i32,
    values: &[T],
    convert: impl Fn(&T) -> Option<U>,
) -> i32 {
    if let Some(buffer) = buffer {
        let room = size.max(0) as usize / size_of::<U>();
        for (index, value) in values.iter().take(room).enumerate() {
            let Some(value) = convert(value) else { return ALLOCATOR_FAILED };
            // SAFETY: the caller's promise.
            unsafe { buffer.add(index).write(value) };
        }
    }
    size_in_bytes(values.len() * size_of::<U>())
}

fn size_in_bytes(size: usize) -> i32 {
    size.try_into().unwrap_or_else(|_| misuse("APersistableBundle: a value exceeds 2 GiB"))
}

/// A copy of `text` in memory from C's allocator.
fn copy_out(text: &str, allocator: Option<Allocator>, context: Cookie) -> AllocatedText {
    let start = allocator?(size_in_bytes(text.len() + 1), context)?;
    // SAFETY: the allocator has made room for the text and its zero.
    unsafe {
        start.as_ptr().copy_from_nonoverlapping(text.as_ptr().cast(), text.len());
        start.add(text.len()).write(0);
    }
    Some(start)
}

#[unsafe(no_mangle)]
extern "C" fn APersistableBundle_new() -> Box<Bundle> {
    Box::default()
}

#[unsafe(no_mangle)]
extern "C" fn APersistableBundle_dup(bundle: Option<&Bundle>) -> Box<Bundle> {
    Box::new(bundle.cloned().unwrap_or_default())
}

#[unsafe(no_mangle)]
extern "C" fn APersistableBundle_delete(_bundle: Option<Box<Bundle>>) {}

#[unsafe(no_mangle)]
extern "C" fn APersistableBundle_isEqual(left: Option<&Bundle>, right: Option<&Bundle>) -> bool {
    left == right
}

#[unsafe(no_mangle)]
extern "C" fn APersistableBundle_size(bundle: &Bundle) -> i32 {
    bundle.len() as i32
}

#[unsafe(no_mangle)]
extern "C" fn APersistableBundle_erase(bundle: &mut Bundle, key: Text) -> i32 {
    bundle.remove(&key.to_str()).is_some().into()
}

#[unsafe(no_mangle)]
extern "C" fn APersistableBundle_readFromParcel(
    parcel: Option<&AParcel>,
    out: Out<Box<Bundle>>,
) -> RawStatus {
    status_of(|| {
        let (parcel, out) = parcel.zip(out).ok_or(StatusCode::BadValue)?;
        let mut bundle = Box::<Bundle>::default();
        parcel.read(|parcel| bundle.read_from_parcel(parcel))?;
        out.write(bundle);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn APersistableBundle_writeToParcel(
    bundle: Option<&Bundle>,
    parcel: Option<&mut AParcel>,
) -> RawStatus {
    status_of(|| {
        let (bundle, parcel) = bundle.zip(parcel).ok_or(StatusCode::BadValue)?;
        Ok(parcel.write(|parcel| bundle.write_to_parcel(parcel))?)
    })
}

/// Exports the functions for a number.
macro_rules! export_numbers {
    ($($type:ty: $one:ident, $put:ident, $get:ident;)*) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $put(bundle: &mut Bundle, key: Text, value: $type) {
            put(bundle, key, Value::$one(value));
        }

        #[unsafe(no_mangle)]
        extern "C" fn $get(bundle: &Bundle, key: Text, out: Out<$type>) -> bool {
            let Some(Value::$one(value)) = get(bundle, key) else { return false };
            demand(out, stringify!($get)).write(*value);
            true
        }
    )*};
}

export_numbers! {
    bool: Bool, APersistableBundle_putBoolean, APersistableBundle_getBoolean;
    i32: Int, APersistableBundle_putInt, APersistableBundle_getInt;
    i64: Long, APersistableBundle_putLong, APersistableBundle_getLong;
    f64: Double, APersistableBundle_putDouble, APersistableBundle_getDouble;
}

/// Exports the functions for a vector of numbers.
macro_rules! export_vectors {
    ($($type:ty: $many:ident, $put_many:ident, $get_many:ident;)*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $put_many(
            bundle: &mut Bundle,
            key: Text,
            start: *const $type,
            count: i32,
        ) {
            // SAFETY: C passes that many.
            put(bundle, key, Value::$many(unsafe { vector(start, count) }.to_vec()));
        }

        #[unsafe(no_mangle)]
        unsafe extern "C" fn $get_many(
            bundle: &Bundle,
            key: Text,
            buffer: Option<NonNull<$type>>,
            size: i32,
        ) -> i32 {
            let Some(Value::$many(values)) = get(bundle, key) else { return KEY_NOT_FOUND };
            // SAFETY: C's buffer has that size.
            unsafe { fill(buffer, size, values, |&value| Some(value)) }
        }
    )*};
}

export_vectors! {
    bool: BoolArray, APersistableBundle_putBooleanVector, APersistableBundle_getBooleanVector;
    u8: ByteArray, APersistableBundle_putByteVector, APersistableBundle_getByteVector;
    i32: IntArray, APersistableBundle_putIntVector, APersistableBundle_getIntVector;
    i64: LongArray, APersistableBundle_putLongVector, APersistableBundle_getLongVector;
    f64: DoubleArray, APersistableBundle_putDoubleVector, APersistableBundle_getDoubleVector;
}

#[unsafe(no_mangle)]
extern "C" fn APersistableBundle_putString(bundle: &mut Bundle, key: Text, value: Option<Text>) {
    let value = demand(value, "APersistableBundle_putString");
    put(bundle, key, Value::String(value.to_str().into()));
}

#[unsafe(no_mangle)]
extern "C" fn APersistableBundle_getString(
    bundle: &Bundle,
    key: Text,
    out: Out<AllocatedText>,
    allocator: Option<Allocator>,
    context: Cookie,
) -> i32 {
    let Some(Value::String(text)) = get(bundle, key) else { return KEY_NOT_FOUND };
    let out = demand(out, "APersistableBundle_getString");
    out.write(copy_out(text, allocator, context)).map_or(ALLOCATOR_FAILED, |_| text.len() as i32)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn APersistableBundle_putStringVector(
    bundle: &mut Bundle,
    key: Text,
    start: *const Option<Text>,
    count: i32,
) {
    // SAFETY: C passes that many.
    let texts = unsafe { vector(start, count) }.iter();
    let texts = texts.map(|&text| demand(text, "APersistableBundle_putStringVector").to_str());
    put(bundle, key, Value::StringArray(texts.map(|text| Some(text.into())).collect()));
}

#[unsafe(no_mangle)]
unsafe extern "C" fn APersistableBundle_getStringVector(
    bundle: &Bundle,
    key: Text,
    buffer: Option<NonNull<NonNull<c_char>>>,
    size: i32,
    allocator: Option<Allocator>,
    context: Cookie,
) -> i32 {
    let Some(Value::StringArray(texts)) = get(bundle, key) else { return KEY_NOT_FOUND };
    // Only Java can put a null here, and C expects none.
    let copy = |text: &Option<String>| copy_out(text.as_deref().unwrap_or(""), allocator, context);
    // SAFETY: C's buffer has that size.
    unsafe { fill(buffer, size, texts, copy) }
}

/// The bundles are not references, because C may put one into itself.
#[unsafe(no_mangle)]
unsafe extern "C" fn APersistableBundle_putPersistableBundle(
    mut bundle: NonNull<Bundle>,
    key: Text,
    value: Option<NonNull<Bundle>>,
) {
    // SAFETY: C lends it, and the reference ends with the copy.
    let value =
        unsafe { demand(value, "APersistableBundle_putPersistableBundle").as_ref() }.clone();
    // SAFETY: C lends it, and no other reference to it is left.
    put(unsafe { bundle.as_mut() }, key, value.into());
}

#[unsafe(no_mangle)]
extern "C" fn APersistableBundle_getPersistableBundle(
    bundle: &Bundle,
    key: Text,
    out: Out<Box<Bundle>>,
) -> bool {
    let Some(Value::PersistableBundle(inner)) = get(bundle, key) else { return false };
    demand(out, "APersistableBundle_getPersistableBundle").write(Box::new(inner.clone()));
    true
}

/// Exports the functions that list the keys of one variant of [`Value`].
macro_rules! export_keys {
    ($($variant:ident: $function:ident,)*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $function(
            bundle: &Bundle,
            buffer: Option<NonNull<NonNull<c_char>>>,
            size: i32,
            allocator: Option<Allocator>,
            context: Cookie,
        ) -> i32 {
            let entries = bundle.iter().filter(|(_, value)| matches!(value, Value::$variant(_)));
            let keys: Vec<_> = entries.map(|(key, _)| key).collect();
            // SAFETY: C's buffer has that size.
            unsafe { fill(buffer, size, &keys, |key| copy_out(key, allocator, context)) }
        }
    )*};
}

export_keys! {
    Bool: APersistableBundle_getBooleanKeys,
    Int: APersistableBundle_getIntKeys,
    Long: APersistableBundle_getLongKeys,
    Double: APersistableBundle_getDoubleKeys,
    String: APersistableBundle_getStringKeys,
    BoolArray: APersistableBundle_getBooleanVectorKeys,
    ByteArray: APersistableBundle_getByteVectorKeys,
    IntArray: APersistableBundle_getIntVectorKeys,
    LongArray: APersistableBundle_getLongVectorKeys,
    DoubleArray: APersistableBundle_getDoubleVectorKeys,
    StringArray: APersistableBundle_getStringVectorKeys,
    PersistableBundle: APersistableBundle_getPersistableBundleKeys,
}
