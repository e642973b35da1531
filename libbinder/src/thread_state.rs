//! Who is calling the current thread.

use std::cell::{Cell, RefCell};
use std::ffi::{CStr, CString};
use std::marker::PhantomData;
use std::sync::atomic::{AtomicU32, Ordering};

/// The sender of a transaction, as the driver attests it.
pub(crate) struct Caller {
    pub pid: i32,
    pub uid: u32,
    pub sid: Option<CString>,
    /// Whether the call is a two-way one.
    pub is_waiting: bool,
}

/// A call that the thread is serving.
struct Call {
    caller: Caller,
    /// Tells it from the thread's other calls, so that an identity is restored only in its own.
    number: u64,
    /// How many [`CallingIdentity`] values hide the caller.
    clearings: usize,
}

thread_local! {
    static CALL: RefCell<Option<Call>> = const { RefCell::new(None) };
    static CALLS_SERVED: Cell<u64> = const { Cell::new(0) };
    /// What a binding has put in the caller's place. [`NO_UID`] in it follows [`set_own_uid`].
    static ASSUMED: Cell<Option<Identity>> = const { Cell::new(None) };
}

/// The kernel gives this uid to nobody.
const NO_UID: u32 = u32::MAX;
static OWN_UID: AtomicU32 = AtomicU32::new(NO_UID);

/// The uid that others see in this process's calls.
pub fn own_uid() -> u32 {
    match OWN_UID.load(Ordering::Relaxed) {
        NO_UID => rustix::process::geteuid().as_raw(),
        uid => uid,
    }
}

/// Notes that the daemon knows this process by `uid`, or again by its effective uid.
pub fn set_own_uid(uid: Option<u32>) {
    OWN_UID.store(uid.unwrap_or(NO_UID), Ordering::Relaxed);
}

/// Who counts as the current thread's caller, as a value that a binding can keep in a token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Identity {
    /// What [`ThreadState::get_calling_pid`] gives.
    pub pid: i32,
    /// What [`ThreadState::get_calling_uid`] gives.
    pub uid: u32,
    /// Java's `hasExplicitIdentity`: whether the caller was put aside.
    pub is_explicit: bool,
}

impl Identity {
    /// This process, in place of the caller.
    pub fn cleared() -> Self {
        Self { pid: std::process::id() as i32, uid: own_uid(), is_explicit: true }
    }

    /// The identity that holds now.
    pub fn current() -> Self {
        Self::of_other().unwrap_or_else(|| Self { is_explicit: false, ..Self::cleared() })
    }

    /// Makes this the thread's caller, until the call that it serves ends. A call that it serves
    /// meanwhile has its own. As on Android, the caller's security context is lost.
    pub fn assume(self) {
        let is_own = self.uid == own_uid() && self.pid == std::process::id() as i32;
        ASSUMED.set(Some(Self { uid: if is_own { NO_UID } else { self.uid }, ..self }));
    }

    /// `None` if it is this process's own, which costs system calls to find.
    fn of_other() -> Option<Self> {
        let attested = |&Caller { pid, uid, .. }: &Caller| Self { pid, uid, is_explicit: false };
        let assumed = ASSUMED.get().map(|assumed| match assumed.uid {
            NO_UID => Self { uid: own_uid(), ..assumed },
            _ => assumed,
        });
        assumed.or_else(|| Caller::current(attested))
    }
}

impl Caller {
    /// Runs `serve`, which must not unwind, on behalf of this caller.
    pub fn during<T>(self, serve: impl FnOnce() -> T) -> T {
        let number = CALLS_SERVED.replace(CALLS_SERVED.get() + 1);
        let outer =
            CALL.try_with(|call| call.replace(Some(Call { caller: self, number, clearings: 0 })));
        let assumed = ASSUMED.take();
        let outcome = serve();
        ASSUMED.set(assumed);
        if let Ok(outer) = outer {
            CALL.set(outer);
        }
        outcome
    }

    /// Whether this thread serves a two-way call, so that its own calls are nested in that one.
    pub fn is_waiting_for_this_thread() -> bool {
        Call::current(|call| call.caller.is_waiting).unwrap_or(false)
    }

    /// Reads the caller, unless there is none or its identity is cleared.
    fn current<T>(read: impl FnOnce(&Self) -> T) -> Option<T> {
        Call::current(|call| (call.clearings == 0).then(|| read(&call.caller))).flatten()
    }
}

impl Call {
    fn current<T>(visit: impl FnOnce(&mut Self) -> T) -> Option<T> {
        CALL.try_with(|call| call.borrow_mut().as_mut().map(visit)).ok().flatten()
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
        Identity::of_other().map_or_else(|| std::process::id() as i32, |caller| caller.pid)
    }

    /// The caller's effective uid.
    pub fn get_calling_uid() -> u32 {
        Identity::of_other().map_or_else(own_uid, |caller| caller.uid)
    }

    /// Passes the caller's security context to `read`, if the object asked for it with
    /// [`BinderFeatures::set_requesting_sid`](crate::BinderFeatures::set_requesting_sid).
    pub fn with_calling_sid<T>(read: impl FnOnce(Option<&CStr>) -> T) -> T {
        // A copy, because `read` may make a call that is called back.
        let sid = Caller::current(|caller| caller.sid.clone()).flatten();
        read(sid.filter(|_| ASSUMED.get().is_none()).as_deref())
    }

    /// Makes this process count as the caller until the result is restored or dropped.
    ///
    /// A handler does this before it uses another part of its own process with its own rights,
    /// when that part checks who is calling. Other processes always see this one as their caller.
    ///
    /// ```
    /// use softbinder::ThreadState;
    ///
    /// let identity = ThreadState::clear_calling_identity();
    /// assert_eq!(ThreadState::get_calling_pid(), std::process::id() as i32);
    /// ThreadState::restore_calling_identity(identity);
    /// ```
    pub fn clear_calling_identity() -> CallingIdentity {
        let call = Call::current(|call| {
            call.clearings += 1;
            call.number
        });
        CallingIdentity { call, _stays_on_its_thread: PhantomData }
    }

    /// Undoes [`clear_calling_identity`](Self::clear_calling_identity), as dropping `identity` does.
    pub fn restore_calling_identity(identity: CallingIdentity) {
        drop(identity);
    }

    /// Whether this thread is serving a call that came through the driver.
    pub fn is_handling_transaction() -> bool {
        Call::current(|_| ()).is_some()
    }
}

/// AOSP's free function for [`ThreadState::is_handling_transaction`].
pub fn is_handling_transaction() -> bool {
    ThreadState::is_handling_transaction()
}

/// The caller that [`ThreadState::clear_calling_identity`] has put aside.
///
/// Dropping it brings the caller back, so an early return cannot leave a handler with its
/// process's rights. It has no effect on any other call.
#[derive(Debug)]
#[must_use = "dropping it restores the caller's identity"]
pub struct CallingIdentity {
    call: Option<u64>,
    _stays_on_its_thread: PhantomData<*const ()>,
}

impl Drop for CallingIdentity {
    fn drop(&mut self) {
        Call::current(|call| call.clearings -= usize::from(Some(call.number) == self.call));
    }
}
