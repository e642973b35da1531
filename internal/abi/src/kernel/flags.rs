//! The flag words of transactions and objects. Unknown bits are kept, as the driver keeps them.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

macro_rules! flag_words {
    ($($(#[$doc:meta])* struct $name:ident { $($flags:tt)* })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
        #[repr(transparent)]
        pub struct $name(u32);

        bitflags::bitflags! {
            impl $name: u32 { $($flags)* }
        }
    )*};
}

flag_words! {
    /// The kernel's `TF_*`.
    struct TransactionFlags {
        /// No reply is expected.
        const ONE_WAY = 0x01;
        /// Carried, but without meaning to the driver.
        const ROOT_OBJECT = 0x04;
        /// The payload is a 32-bit status code.
        const STATUS_CODE = 0x08;
        /// The reply may carry file descriptors.
        const ACCEPT_FDS = 0x10;
        /// The receiver's buffer is zeroed when it is freed.
        const CLEAR_BUF = 0x20;
        /// Replaces a like oneway call that is queued for a frozen process.
        const UPDATE_TXN = 0x40;
    }

    /// The kernel's `FLAT_BINDER_FLAG_*`.
    struct ObjectFlags {
        /// The lowest scheduling priority at which the object is served.
        const PRIORITY_MASK = 0xff;
        /// Calls to the object may carry file descriptors.
        const ACCEPTS_FDS = 0x100;
        /// Calls to the object come with their sender's security context.
        const TXN_SECURITY_CTX = 0x1000;
    }

    /// The kernel's `BINDER_BUFFER_FLAG_*`.
    struct BufferFlags {
        /// An earlier buffer holds a pointer to this one.
        const HAS_PARENT = 0x01;
    }
}
