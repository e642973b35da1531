//! Who is calling the current thread.

use std::cell::RefCell;
use std::ffi::{CStr, CString};

/// The sender of a transaction, as the driver attests it.
pub(crate) struct Caller {
    pub pid: i32,
    pub uid: u32,
    pub sid: Option<CString>,
}

thread_local! {
    static CALLER: RefCell<Option<Caller>> = const { RefCell::new(None) };
}

impl Caller {
    /// Runs `serve`, which must not unwind, on behalf of this caller.
    pub fn during<T>(self, serve: impl FnOnce() -> T) -> T {
        let outer = CALLER.try_with(|caller| caller.replace(Some(self)));
        let outcome = serve();
        if let Ok(outer) = outer {
            CALLER.set(outer);
        }
        outcome
    }

    fn current<T>(read: impl FnOnce(&Self) -> T) -> Option<T> {
        CALLER.try_with(|caller| caller.borrow().as_ref().map(read)).ok().flatten()
    }
}

/// The identity of the process whose call the current thread is serving.
///
/// Outside a call it is this process's own. A direct call to a local object changes nothing, so
/// the object sees whoever its caller is serving.
///
/// ```
/// use softbinder::{ExceptionCode, Result, Status, ThreadState};
///
/// fn require_uid(allowed: u32) -> Result<()> {
///     match ThreadState::get_calling_uid() {
///         uid if uid == allowed => Ok(()),
///         uid => Err(Status::exception(ExceptionCode::Security, format!("uid {uid} is refused"))),
///     }
/// }
/// # assert!(require_uid(u32::MAX).is_err());
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub struct ThreadState;

impl ThreadState {
    /// The caller's pid. It is 0 for a oneway call, as on Android.
    pub fn get_calling_pid() -> i32 {
        Caller::current(|caller| caller.pid).unwrap_or_else(|| std::process::id() as i32)
    }

    /// The caller's effective uid.
    pub fn get_calling_uid() -> u32 {
        Caller::current(|caller| caller.uid).unwrap_or_else(|| rustix::process::geteuid().as_raw())
    }

    /// Passes the caller's security context to `read`, if the object asked for it with
    /// [`BinderFeatures::set_requesting_sid`](crate::BinderFeatures::set_requesting_sid).
    pub fn with_calling_sid<T>(read: impl FnOnce(Option<&CStr>) -> T) -> T {
        // A copy, because `read` may make a call that is called back.
        read(Caller::current(|caller| caller.sid.clone()).flatten().as_deref())
    }

    /// Whether this thread is serving a call that came through the driver.
    pub fn is_handling_transaction() -> bool {
        Caller::current(|_| ()).is_some()
    }
}
