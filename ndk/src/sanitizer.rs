//! Keeps ThreadSanitizer from reporting races in correct programs.
//!
//! It does not instrument this library, so it sees neither the library's locks nor the order that
//! the driver gives. It does see the library's calls of `malloc`, `memcpy` and their kin. So this
//! tells it of the order, and hides those calls. Without the sanitizer, each costs one branch.

use std::arch::global_asm;
use std::ffi::{c_char, c_int, c_void};
use std::ptr::null;

type Synchronize = extern "C" fn(object: *const c_void);
type Annotate = extern "C" fn(file: *const c_char, line: c_int);

/// The sanitizer's functions, which are null in a program that does not have it.
#[repr(C)]
struct Runtime {
    acquire: Option<Synchronize>,
    release: Option<Synchronize>,
    begin_ignoring: Option<Annotate>,
    end_ignoring: Option<Annotate>,
}

// Stable Rust has no weak references to symbols.
global_asm!(
    ".pushsection .data.rel.ro.softbinder_sanitizer, \"aw\"",
    ".balign 8",
    ".globl SOFTBINDER_SANITIZER",
    ".hidden SOFTBINDER_SANITIZER",
    "SOFTBINDER_SANITIZER:",
    ".irp function, __tsan_acquire, __tsan_release, AnnotateIgnoreWritesBegin, AnnotateIgnoreWritesEnd",
    ".weak \\function",
    ".dc.a \\function",
    ".endr",
    ".popsection",
);

unsafe extern "C" {
    safe static SOFTBINDER_SANITIZER: Runtime;
}

/// The one object that all threads synchronize on, as the sanitizer has one for all sockets: a call
/// may lead to any callback, by way of other processes.
static DRIVER: u8 = 0;

/// Orders what this thread has done before each callback and each return from a call that follows.
#[inline]
pub fn publish() {
    if let Some(release) = SOFTBINDER_SANITIZER.release {
        release((&raw const DRIVER).cast());
    }
}

#[inline]
fn synchronize() {
    if let Some(acquire) = SOFTBINDER_SANITIZER.acquire {
        acquire((&raw const DRIVER).cast());
        publish();
    }
}

/// Runs a callback or makes a call. Only those that overlap in time are left unordered.
#[inline]
pub fn in_order<T>(run: impl FnOnce() -> T) -> T {
    synchronize();
    let outcome = run();
    synchronize();
    outcome
}

/// Defines what the linker puts in the place of these functions. `build.rs` has the same list.
///
/// Their bodies must not lead the compiler to call one of them.
macro_rules! hide_from_sanitizer {
    ($($wrapper:ident = $real:ident($($name:ident: $type:ty),*) -> $result:ty;)*) => {$(
        global_asm!(concat!(".hidden ", stringify!($wrapper)));

        #[unsafe(no_mangle)]
        unsafe extern "C" fn $wrapper($($name: $type),*) -> $result {
            unsafe extern "C" {
                fn $real($($name: $type),*) -> $result;
            }
            let Runtime { acquire: Some(_), begin_ignoring: Some(begin), end_ignoring: Some(end), .. } =
                SOFTBINDER_SANITIZER
            else {
                // SAFETY: the caller meant to call this very function.
                return unsafe { $real($($name),*) };
            };
            begin(null(), 0);
            // SAFETY: as above.
            let outcome = unsafe { $real($($name),*) };
            end(null(), 0);
            outcome
        }
    )*};
}

type Bytes = *mut c_void;

hide_from_sanitizer! {
    __wrap_malloc = __real_malloc(size: usize) -> Bytes;
    __wrap_calloc = __real_calloc(count: usize, size: usize) -> Bytes;
    __wrap_realloc = __real_realloc(old: Bytes, size: usize) -> Bytes;
    __wrap_posix_memalign = __real_posix_memalign(new: *mut Bytes, align: usize, size: usize) -> c_int;
    __wrap_free = __real_free(old: Bytes) -> ();
    __wrap_memcpy = __real_memcpy(to: Bytes, from: Bytes, size: usize) -> Bytes;
    __wrap_memmove = __real_memmove(to: Bytes, from: Bytes, size: usize) -> Bytes;
    __wrap_memset = __real_memset(to: Bytes, byte: c_int, size: usize) -> Bytes;
    __wrap_memcmp = __real_memcmp(left: Bytes, right: Bytes, size: usize) -> c_int;
    __wrap_bcmp = __real_bcmp(left: Bytes, right: Bytes, size: usize) -> c_int;
    __wrap_strlen = __real_strlen(text: Bytes) -> usize;
    __wrap_send = __real_send(fd: c_int, from: Bytes, size: usize, flags: c_int) -> isize;
    __wrap_close = __real_close(fd: c_int) -> c_int;
}
