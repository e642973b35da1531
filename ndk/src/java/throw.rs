//! How an error becomes the exception that Android would throw.

use std::ffi::CStr;
use std::panic::{self, AssertUnwindSafe};

use softbinder::{ExceptionCode, Status, StatusCode};

use super::env::{Env, jni, modified_utf8};

pub type Result<T = ()> = std::result::Result<T, Throw>;

pub const ILLEGAL_ARGUMENT: &CStr = c"java/lang/IllegalArgumentException";
pub const ILLEGAL_STATE: &CStr = c"java/lang/IllegalStateException";
pub const NO_SUCH_ELEMENT: &CStr = c"java/util/NoSuchElementException";
pub const SECURITY: &CStr = c"java/lang/SecurityException";
const NULL_POINTER: &CStr = c"java/lang/NullPointerException";
const RUNTIME: &CStr = c"java/lang/RuntimeException";
const UNSUPPORTED: &CStr = c"java/lang/UnsupportedOperationException";
const DEAD_OBJECT: &CStr = c"android/os/DeadObjectException";

/// Android blames a failed call on its size from here on, and on a death below it.
const LARGE_PARCEL: usize = 200 * 1024;

pub enum Throw {
    /// JNI has thrown already.
    Pending,
    New {
        class: &'static CStr,
        message: String,
    },
}

impl Throw {
    #[cold]
    pub fn new(class: &'static CStr, message: impl ToString) -> Self {
        Self::New { class, message: message.to_string() }
    }

    pub fn null() -> Self {
        Self::new(NULL_POINTER, "an argument is null")
    }

    /// For a method that declares `RemoteException`, and has sent `size` bytes.
    #[cold]
    pub fn remote(error: &Status, size: usize) -> Self {
        use StatusCode::{DeadObject, FailedTransaction, FrozenObject};
        match error.transaction_error() {
            Some(FailedTransaction | FrozenObject) if size > LARGE_PARCEL => Self::new(
                c"android/os/TransactionTooLargeException",
                format_args!("data parcel size {size} bytes: {error}"),
            ),
            Some(DeadObject | FailedTransaction | FrozenObject) => Self::new(DEAD_OBJECT, error),
            _ => Self::new(unchecked_class(error).unwrap_or(c"android/os/RemoteException"), error),
        }
    }
}

impl From<Status> for Throw {
    #[cold]
    fn from(error: Status) -> Self {
        Self::new(unchecked_class(&error).unwrap_or(RUNTIME), error)
    }
}

fn unchecked_class(error: &Status) -> Option<&'static CStr> {
    use StatusCode::*;
    let Some(code) = error.transaction_error() else {
        return Some(match error.exception_code() {
            ExceptionCode::Security => SECURITY,
            ExceptionCode::IllegalArgument => ILLEGAL_ARGUMENT,
            ExceptionCode::IllegalState => ILLEGAL_STATE,
            ExceptionCode::NullPointer => NULL_POINTER,
            ExceptionCode::UnsupportedOperation => UNSUPPORTED,
            _ => RUNTIME,
        });
    };
    Some(match code {
        NoMemory => c"java/lang/OutOfMemoryError",
        InvalidOperation => UNSUPPORTED,
        BadValue | BadType => ILLEGAL_ARGUMENT,
        BadIndex => c"java/lang/IndexOutOfBoundsException",
        NameNotFound => NO_SUCH_ELEMENT,
        PermissionDenied => SECURITY,
        NotEnoughData => c"android/os/ParcelFormatException",
        UnexpectedNull => NULL_POINTER,
        UnknownError | NoInit | AlreadyExists | FdsNotAllowed => RUNTIME,
        _ => return None,
    })
}

/// Runs the body of a native method. A panic becomes an exception too.
#[inline]
pub fn run<'a, T: Default>(env: Env<'a>, body: impl FnOnce(Env<'a>) -> Result<T>) -> T {
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| body(env)));
    let outcome =
        outcome.unwrap_or_else(|_| Err(Throw::new(RUNTIME, "libbinder_ndk has panicked")));
    outcome.unwrap_or_else(|error| {
        throw(env, error);
        T::default()
    })
}

#[cold]
fn throw(env: Env, error: Throw) {
    if let Throw::New { class, message } = error
        && env.check().is_ok()
        && let Ok(class) = env.class(class)
    {
        let message = modified_utf8(&message);
        // SAFETY: each class named here is a `Throwable` with a constructor that takes a string.
        unsafe { jni!(env, ThrowNew, class.as_raw(), message.as_ptr()) };
    }
}
