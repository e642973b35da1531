//! The few JNI functions that this library uses, with types that make them safe.
//!
//! A function that leaves an exception pending gives [`Throw::Pending`], and the caller returns.

use std::ffi::{CStr, CString};
use std::marker::PhantomData;
use std::ptr::{self, NonNull};

use jni_sys::{JNIEnv, jobject, jsize};

use super::throw::{Result, Throw};

/// Calls a function of JNI's table.
macro_rules! jni {
    ($env:expr, $function:ident $(, $argument:expr)*) => {{
        let env = $env.as_raw();
        ((**env).v1_6.$function)(env $(, $argument)*)
    }};
}
pub(super) use jni;

/// The `JNIEnv*` of the current thread, during a native method or an upcall.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Env<'a>(NonNull<JNIEnv>, PhantomData<&'a ()>);

/// A reference to a Java object of the kind `K`, which is not null.
#[repr(transparent)]
pub struct Ref<'a, K>(NonNull<jni_sys::_jobject>, PhantomData<&'a K>);

/// The kinds of [`Ref`].
pub mod kind {
    pub enum Object {}
    pub enum Class {}
    pub enum Text {}
    pub struct Array<T>(T);
}

pub type Object<'a> = Ref<'a, kind::Object>;
pub type Class<'a> = Ref<'a, kind::Class>;
pub type Text<'a> = Ref<'a, kind::Text>;
pub type Bytes<'a> = Ref<'a, kind::Array<u8>>;
pub type Longs<'a> = Ref<'a, kind::Array<i64>>;
/// An array of references, whose elements are of the kind `K`.
pub type Refs<'a, K> = Ref<'a, kind::Array<Option<K>>>;

impl<K> Clone for Ref<'_, K> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K> Copy for Ref<'_, K> {}

impl<K> Ref<'_, K> {
    /// # Safety
    ///
    /// Unless it is null, `raw` refers to an object of the kind `K` for as long as the result lives.
    pub unsafe fn from_raw(raw: jobject) -> Option<Self> {
        NonNull::new(raw).map(|raw| Self(raw, PhantomData))
    }

    pub fn as_raw(self) -> jobject {
        self.0.as_ptr()
    }
}

impl<'a> Env<'a> {
    /// # Safety
    ///
    /// `raw` is the current thread's, which stays attached during `'a`.
    pub unsafe fn from_raw(raw: NonNull<JNIEnv>) -> Self {
        Self(raw, PhantomData)
    }

    pub fn as_raw(self) -> *mut JNIEnv {
        self.0.as_ptr()
    }

    pub fn check(self) -> Result {
        // SAFETY: it takes nothing but `self`.
        if unsafe { jni!(self, ExceptionCheck) } { Err(Throw::Pending) } else { Ok(()) }
    }

    /// Finds and initializes a class, through the loader of the running native method.
    pub fn class(self, name: &CStr) -> Result<Class<'a>> {
        // SAFETY: it gives a class, or null with an exception.
        unsafe { Ref::from_raw(jni!(self, FindClass, name.as_ptr())) }.ok_or(Throw::Pending)
    }

    pub fn is_same(self, one: Object, other: Object) -> bool {
        // SAFETY: both references are valid.
        unsafe { jni!(self, IsSameObject, one.as_raw(), other.as_raw()) }
    }

    /// A reference that lasts until the native method returns.
    pub fn local(self, object: Object) -> Option<Object<'a>> {
        // SAFETY: the reference is valid, and so is the new one.
        unsafe { Ref::from_raw(jni!(self, NewLocalRef, object.as_raw())) }
    }

    /// In UTF-16 units.
    pub fn text_length(self, text: Text) -> usize {
        // SAFETY: it is a string.
        unsafe { jni!(self, GetStringLength, text.as_raw()) as usize }
    }

    /// Copies as many units as `target` holds. JNI's UTF-8 is not UTF-8, so all text goes this way.
    pub fn copy_text(self, text: Text, target: &mut [u16]) -> Result {
        let (length, start) = (to_size(target.len())?, target.as_mut_ptr());
        // SAFETY: it is a string, and `target` has the room. JNI checks the range.
        unsafe { jni!(self, GetStringRegion, text.as_raw(), 0, length, start) };
        self.check()
    }

    pub fn units(self, text: Text) -> Result<Vec<u16>> {
        let mut units = vec![0; self.text_length(text)];
        self.copy_text(text, &mut units).map(|()| units)
    }

    /// Null throws. Half of a surrogate pair becomes U+FFFD.
    pub fn string(self, text: Option<Text>) -> Result<String> {
        Ok(String::from_utf16_lossy(&self.units(text.ok_or_else(Throw::null)?)?))
    }

    pub fn text_of_units(self, units: &[u16]) -> Result<Text<'a>> {
        let length = to_size(units.len())?;
        // SAFETY: it reads `length` units, and gives a string or null with an exception.
        unsafe { Ref::from_raw(jni!(self, NewString, units.as_ptr(), length)) }
            .ok_or(Throw::Pending)
    }

    pub fn text(self, text: &str) -> Result<Text<'a>> {
        self.text_of_units(&text.encode_utf16().collect::<Vec<_>>())
    }

    pub fn texts(self, texts: &[String]) -> Result<Refs<'a, kind::Text>> {
        let (class, length) = (self.class(c"java/lang/String")?, to_size(texts.len())?);
        // SAFETY: it gives an array of strings, or null with an exception.
        let array: Option<Refs<_>> = unsafe {
            Ref::from_raw(jni!(self, NewObjectArray, length, class.as_raw(), ptr::null_mut()))
        };
        let array = array.ok_or(Throw::Pending)?;
        for (index, text) in (0..).zip(texts) {
            let text = self.text(text)?.as_raw();
            // SAFETY: the index is within the array, and the reference is not used again.
            unsafe {
                jni!(self, SetObjectArrayElement, array.as_raw(), index, text);
                jni!(self, DeleteLocalRef, text);
            }
        }
        Ok(array)
    }

    pub fn length<T>(self, array: Ref<kind::Array<T>>) -> usize {
        // SAFETY: it is an array.
        unsafe { jni!(self, GetArrayLength, array.as_raw()) as usize }
    }

    pub fn element<K>(self, array: Refs<K>, index: usize) -> Result<Option<Ref<'a, K>>> {
        let index = to_size(index)?;
        // SAFETY: the array's elements are of that kind. JNI checks the index.
        let element =
            unsafe { Ref::from_raw(jni!(self, GetObjectArrayElement, array.as_raw(), index)) };
        self.check().map(|()| element)
    }

    pub fn copy_longs(self, array: Longs, target: &mut [i64]) -> Result {
        let (length, start) = (to_size(target.len())?, target.as_mut_ptr());
        // SAFETY: it is an array of longs, and `target` has the room. JNI checks the range.
        unsafe { jni!(self, GetLongArrayRegion, array.as_raw(), 0, length, start) };
        self.check()
    }

    pub fn copy_bytes(self, array: Bytes, offset: jsize, target: &mut [u8]) -> Result {
        let (length, start) = (to_size(target.len())?, target.as_mut_ptr().cast());
        // SAFETY: it is an array of bytes, and `target` has the room. JNI checks the range.
        unsafe { jni!(self, GetByteArrayRegion, array.as_raw(), offset, length, start) };
        self.check()
    }

    pub fn set_bytes(self, array: Bytes, bytes: &[u8]) -> Result {
        let (length, start) = (to_size(bytes.len())?, bytes.as_ptr().cast());
        // SAFETY: it is an array of bytes, and `bytes` has that many. JNI checks the range.
        unsafe { jni!(self, SetByteArrayRegion, array.as_raw(), 0, length, start) };
        self.check()
    }

    pub fn bytes(self, bytes: &[u8]) -> Result<Bytes<'a>> {
        let length = to_size(bytes.len())?;
        // SAFETY: it gives an array of bytes, or null with an exception.
        let array =
            unsafe { Ref::from_raw(jni!(self, NewByteArray, length)) }.ok_or(Throw::Pending)?;
        self.set_bytes(array, bytes).map(|()| array)
    }
}

fn to_size(length: usize) -> Result<jsize> {
    let too_long =
        |_| Throw::new(c"java/lang/OutOfMemoryError", "Java has no array of that length");
    length.try_into().map_err(too_long)
}

/// JNI's "modified UTF-8", in which each UTF-16 unit is encoded by itself and no byte is zero.
pub fn modified_utf8(text: &str) -> CString {
    let mut bytes = Vec::with_capacity(text.len());
    for unit in text.encode_utf16() {
        let six_bits = |shift: u32| 0x80 | (unit >> shift) as u8 & 0x3f;
        match unit {
            1..0x80 => bytes.push(unit as u8),
            ..0x800 => bytes.extend([0xc0 | (unit >> 6) as u8, six_bits(0)]),
            _ => bytes.extend([0xe0 | (unit >> 12) as u8, six_bits(6), six_bits(0)]),
        }
    }
    CString::new(bytes).expect("no byte is zero")
}
