//! How errors, strings and opaque pointers cross between Rust and C.

use std::borrow::Cow;
use std::ffi::{CStr, CString, c_char, c_void};
use std::fmt::Display;
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::panic::{self, AssertUnwindSafe};
use std::ptr::NonNull;
use std::sync::{Mutex, MutexGuard, PoisonError};

use softbinder::{ExceptionCode, Status, StatusCode};

/// C's `binder_status_t`.
pub type RawStatus = i32;

/// Where a function puts its result.
pub type Out<'a, T> = Option<&'a mut MaybeUninit<T>>;

pub type Result<T = ()> = std::result::Result<T, Failure>;

/// An error on its way to C, which takes only a number.
#[derive(Clone, Copy)]
pub struct Failure(pub StatusCode);

impl From<StatusCode> for Failure {
    fn from(code: StatusCode) -> Self {
        Self(code)
    }
}

/// Logs the explanation, which the number would lose.
impl From<Status> for Failure {
    #[cold]
    fn from(status: Status) -> Self {
        let code = status.transaction_error();
        if code.is_none() || status.delivery_failure().is_some() || !status.message().is_empty() {
            warn(&status);
        }
        Self(code.unwrap_or(match status.exception_code() {
            ExceptionCode::Security => StatusCode::PermissionDenied,
            _ => StatusCode::UnknownError,
        }))
    }
}

/// Runs the body of a function that returns a status. A panic becomes `STATUS_UNKNOWN_ERROR`.
#[inline]
pub fn status_of(body: impl FnOnce() -> Result) -> RawStatus {
    match panic::catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => 0,
        Ok(Err(Failure(code))) => known_status(code).to_raw(),
        Err(_) => StatusCode::UnknownError.to_raw(),
    }
}

/// Takes a status from a C callback.
#[inline]
pub fn check(status: RawStatus) -> Result {
    StatusCode::from_raw(status).map_or(Ok(()), |code| Err(code.into()))
}

/// The nearest code that the headers name.
pub fn known_status(code: StatusCode) -> StatusCode {
    match code {
        StatusCode::FrozenObject => StatusCode::FailedTransaction,
        StatusCode::Other { .. } => {
            warn(format_args!("the status {code} is unknown, and becomes STATUS_UNKNOWN_ERROR"));
            StatusCode::UnknownError
        }
        _ => code,
    }
}

/// An argument that may not be null.
#[inline]
pub fn required<T>(argument: Option<T>) -> Result<T> {
    argument.ok_or(Failure(StatusCode::UnexpectedNull))
}

/// An error that needs more words than its code.
#[cold]
pub fn refuse(code: StatusCode, why: impl Display) -> Failure {
    warn(why);
    Failure(code)
}

/// The value, for a function that has no way to return an error. The error is logged.
pub fn or_warn<T>(outcome: softbinder::Result<T>) -> Option<T> {
    outcome.inspect_err(|error| warn(error)).ok()
}

pub fn warn(message: impl Display) {
    softbinder::__bindings::warn(&message);
}

/// Ends the process for a mistake that would end it on Android too.
#[cold]
pub fn misuse(why: impl Display) -> ! {
    use std::io::Write;
    _ = writeln!(std::io::stderr(), "libbinder_ndk: {why}");
    std::process::abort()
}

/// An argument that may not be null, of a function that cannot say so.
pub fn demand<T>(argument: Option<T>, function: &str) -> T {
    argument.unwrap_or_else(|| misuse(format_args!("{function} was given a null pointer")))
}

/// A `const char*` that is not null.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Text<'a>(NonNull<c_char>, PhantomData<&'a CStr>);

// SAFETY: it stands for a `&CStr`, which is `Send` and `Sync`.
unsafe impl Send for Text<'_> {}
// SAFETY: as for `Send`.
unsafe impl Sync for Text<'_> {}

impl<'a> Text<'a> {
    pub fn new(text: &'a CStr) -> Self {
        Self(NonNull::from(text).cast(), PhantomData)
    }

    pub fn as_c_str(self) -> &'a CStr {
        // SAFETY: it was made from a `CStr`, or is an argument that a header declares as a string.
        unsafe { CStr::from_ptr(self.0.as_ptr()) }
    }

    /// Bytes that are not UTF-8 become U+FFFD.
    pub fn to_str(self) -> Cow<'a, str> {
        self.as_c_str().to_string_lossy()
    }
}

/// As much of `text` as C would see: all up to its first zero.
pub fn c_string(text: &str) -> CString {
    CString::new(text.split('\0').next().unwrap_or_default()).unwrap_or_default()
}

/// A C array, which may be null if it is empty.
///
/// # Safety
///
/// Unless `start` is null, it leads to `length` elements that stay as they are during `'a`.
pub unsafe fn elements<'a, T>(start: *const T, length: usize) -> Option<&'a [T]> {
    if start.is_null() {
        return (length == 0).then_some(&[]);
    }
    // SAFETY: the caller's promise.
    Some(unsafe { std::slice::from_raw_parts(start, length) })
}

/// A `void*` that C gets back in its callbacks.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[repr(transparent)]
pub struct Cookie(*mut c_void);

impl Cookie {
    pub const NULL: Self = Self(std::ptr::null_mut());
}

// SAFETY: Rust never follows the pointer, and C knows that its callbacks run on any thread.
unsafe impl Send for Cookie {}
// SAFETY: as for `Send`.
unsafe impl Sync for Cookie {}

/// No lock of this crate guards anything that a panic could leave half done.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
