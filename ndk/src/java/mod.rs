//! The natives of `org.softbinder.internal.runtime`, and the C functions that take Java's objects.
//!
//! The Java declarations in `java/` document each method, and are its safety contract. As for C, a
//! signature here states that contract in Rust's types: where Java has a `long`, it has a reference
//! for what is lent and a `Box` for what changes hands.

/// Exports the static native methods of a class. Each body returns a [`Result`](throw::Result).
macro_rules! natives {
    ($class:ident: $(
        $(#[$attribute:meta])*
        fn $name:ident($env:pat $(, $argument:ident: $type:ty)* $(,)?) $(-> $result:ty)? $body:block
    )*) => {$(
        $(#[$attribute])*
        #[unsafe(export_name = concat!(
            "Java_org_softbinder_internal_runtime_", stringify!($class), "_", stringify!($name)
        ))]
        extern "system" fn $name<'a>(
            env: $crate::java::env::Env<'a>,
            _class: $crate::java::env::Class<'a>,
            $($argument: $type),*
        ) $(-> $result)? {
            $crate::java::throw::run(env, |$env| $body)
        }
    )*};
}

mod binder;
mod c_api;
mod constants;
mod env;
mod identity;
mod parcel;
mod proxy;
mod runtime;
mod syscall;
mod throw;
mod vm;
