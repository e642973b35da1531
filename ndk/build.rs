//! Gives the shared library the properties that its users' linkers and loaders need.

/// The functions of the C library that `src/sanitizer.rs` hides from ThreadSanitizer.
const WRAPPED: &str =
    "malloc calloc realloc posix_memalign free memcpy memmove memset memcmp bcmp strlen send close";

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libbinder_ndk.so");
    // The pool's threads run its code until the process ends, so `dlclose` must not unmap it.
    println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete");
    for function in WRAPPED.split(' ') {
        println!("cargo::rustc-link-arg=-Wl,--wrap={function}");
    }
}
