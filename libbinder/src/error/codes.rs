//! Android's two sets of error numbers.

use std::fmt;

/// Declares an enum of wire numbers, with each variant also under the name that AOSP gives it.
macro_rules! numbered {
    (
        $(#[$doc:meta])* enum $name:ident {
            $($(#[$variant_doc:meta])* $variant:ident / $alias:ident = $number:expr,)*
        }
    ) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$variant_doc])* $variant,)*
            /// A number that has no name here.
            #[non_exhaustive]
            Other(i32),
        }

        impl $name {
            $(
                #[doc = concat!("AOSP's name for [`Self::", stringify!($variant), "`].")]
                pub const $alias: Self = Self::$variant;
            )*

            /// The code that `number` stands for on the wire. Zero is success, so it gives `None`.
            pub const fn from_raw(number: i32) -> Option<Self> {
                match number {
                    0 => None,
                    $(_ if number == $number => Some(Self::$variant),)*
                    _ => Some(Self::Other(number)),
                }
            }

            /// The number on the wire.
            pub const fn to_raw(self) -> i32 {
                match self {
                    $(Self::$variant => $number,)*
                    Self::Other(number) => number,
                }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self {
                    $(Self::$variant => f.write_str(stringify!($variant)),)*
                    Self::Other(number) => write!(f, "code {number}"),
                }
            }
        }
    };
}

numbered! {
    /// Why a transaction failed as a whole: Android's `status_t`.
    enum StatusCode {
        /// No better code applies. A handler that panicked gives this.
        UnknownError / UNKNOWN_ERROR = i32::MIN,
        /// Something was too large to allocate.
        NoMemory / NO_MEMORY = -12,
        /// The operation makes no sense for this object.
        InvalidOperation / INVALID_OPERATION = -38,
        /// A value is malformed or out of range.
        BadValue / BAD_VALUE = -22,
        /// A value or an object is of another type than expected.
        BadType / BAD_TYPE = i32::MIN + 1,
        /// Nothing has that name.
        NameNotFound / NAME_NOT_FOUND = -2,
        /// The caller may not do this.
        PermissionDenied / PERMISSION_DENIED = -1,
        /// The driver could not be reached.
        NoInit / NO_INIT = -19,
        /// The place is taken.
        AlreadyExists / ALREADY_EXISTS = -17,
        /// The object's process, or the driver, is gone.
        DeadObject / DEAD_OBJECT = -32,
        /// The driver refused the transaction.
        FailedTransaction / FAILED_TRANSACTION = i32::MIN + 2,
        /// An index is out of range.
        BadIndex / BAD_INDEX = -75,
        /// A parcel ended before the value did.
        NotEnoughData / NOT_ENOUGH_DATA = -61,
        /// The operation would have to wait.
        WouldBlock / WOULD_BLOCK = -11,
        /// A wait ran out of time.
        TimedOut / TIMED_OUT = -110,
        /// The object does not know the method.
        UnknownTransaction / UNKNOWN_TRANSACTION = -74,
        /// File descriptors may not travel here.
        FdsNotAllowed / FDS_NOT_ALLOWED = i32::MIN + 7,
        /// Null arrived where it is not allowed.
        UnexpectedNull / UNEXPECTED_NULL = i32::MIN + 8,
        /// The object's process is frozen.
        FrozenObject / FROZEN_OBJECT = i32::MIN + 9,
    }
}

numbered! {
    /// The exception that a method threw: the first word of its reply.
    enum ExceptionCode {
        /// Java's `SecurityException`.
        Security / SECURITY = -1,
        /// Java's `BadParcelableException`.
        BadParcelable / BAD_PARCELABLE = -2,
        /// Java's `IllegalArgumentException`.
        IllegalArgument / ILLEGAL_ARGUMENT = -3,
        /// Java's `NullPointerException`.
        NullPointer / NULL_POINTER = -4,
        /// Java's `IllegalStateException`.
        IllegalState / ILLEGAL_STATE = -5,
        /// Java's `NetworkOnMainThreadException`.
        NetworkMainThread / NETWORK_MAIN_THREAD = -6,
        /// Java's `UnsupportedOperationException`.
        UnsupportedOperation / UNSUPPORTED_OPERATION = -7,
        /// An error with a number that the service defines.
        ServiceSpecific / SERVICE_SPECIFIC = -8,
        /// A Java exception that is itself a parcelable. Only its message is kept.
        Parcelable / PARCELABLE = -9,
        /// No exception: the transaction failed with a [`StatusCode`].
        TransactionFailed / TRANSACTION_FAILED = -129,
    }
}
