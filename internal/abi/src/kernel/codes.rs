//! Command, return, ioctl and object codes, under the kernel's names.

use super::structs::*;

const NONE: u32 = 0;
const WRITE: u32 = 1;
const READ: u32 = 2;

/// The kernel's `_IOC`, with `T` as the payload.
const fn code<T>(direction: u32, family: u8, number: u32) -> u32 {
    direction << 30 | (size_of::<T>() as u32) << 16 | (family as u32) << 8 | number
}

/// The size of the payload that follows a `BC_` or `BR_` code, or of an ioctl's argument.
pub const fn payload_size(code: u32) -> usize {
    (code >> 16 & 0x3fff) as usize
}

macro_rules! codes {
    ($($(#[$doc:meta])* $name:ident = $value:expr;)*) => {
        $($(#[$doc])* pub const $name: u32 = $value;)*

        /// Every code of this kind.
        pub const ALL: &[u32] = &[$($name),*];

        /// The kernel's name for `code`, if it has one.
        pub fn name(code: u32) -> Option<&'static str> {
            match code {
                $($name => Some(stringify!($name)),)*
                _ => None,
            }
        }
    };
}

/// Commands, from a process to the driver.
pub mod bc {
    use super::*;

    const fn with<T>(number: u32) -> u32 {
        code::<T>(if size_of::<T>() == 0 { NONE } else { WRITE }, b'c', number)
    }

    codes! {
        /// Makes a call.
        BC_TRANSACTION = with::<TransactionData>(0);
        /// Answers the call being served.
        BC_REPLY = with::<TransactionData>(1);
        /// Always refused.
        BC_ACQUIRE_RESULT = with::<i32>(2);
        /// Gives back the received buffer at an address.
        BC_FREE_BUFFER = with::<u64>(3);
        /// Adds a weak reference to a handle.
        BC_INCREFS = with::<u32>(4);
        /// Adds a strong reference to a handle.
        BC_ACQUIRE = with::<u32>(5);
        /// Drops a strong reference to a handle.
        BC_RELEASE = with::<u32>(6);
        /// Drops a weak reference to a handle.
        BC_DECREFS = with::<u32>(7);
        /// Acknowledges `BR_INCREFS`.
        BC_INCREFS_DONE = with::<PtrCookie>(8);
        /// Acknowledges `BR_ACQUIRE`.
        BC_ACQUIRE_DONE = with::<PtrCookie>(9);
        /// Always refused.
        BC_ATTEMPT_ACQUIRE = with::<[u32; 2]>(10);
        /// Joins the pool in answer to `BR_SPAWN_LOOPER`.
        BC_REGISTER_LOOPER = with::<()>(11);
        /// Joins the pool unasked.
        BC_ENTER_LOOPER = with::<()>(12);
        /// Leaves the pool.
        BC_EXIT_LOOPER = with::<()>(13);
        /// Asks for `BR_DEAD_BINDER`.
        BC_REQUEST_DEATH_NOTIFICATION = with::<HandleCookie>(14);
        /// Withdraws that request.
        BC_CLEAR_DEATH_NOTIFICATION = with::<HandleCookie>(15);
        /// Acknowledges `BR_DEAD_BINDER`, by its cookie.
        BC_DEAD_BINDER_DONE = with::<u64>(16);
        /// Makes a call with scatter-gather buffers.
        BC_TRANSACTION_SG = with::<TransactionDataSg>(17);
        /// Answers with scatter-gather buffers.
        BC_REPLY_SG = with::<TransactionDataSg>(18);
        /// Asks for `BR_FROZEN_BINDER`.
        BC_REQUEST_FREEZE_NOTIFICATION = with::<HandleCookie>(19);
        /// Withdraws that request.
        BC_CLEAR_FREEZE_NOTIFICATION = with::<HandleCookie>(20);
        /// Acknowledges `BR_FROZEN_BINDER`, by its cookie.
        BC_FREEZE_NOTIFICATION_DONE = with::<u64>(21);
    }
}

/// Returns, from the driver to a process.
pub mod br {
    use super::*;

    const fn with<T>(number: u32) -> u32 {
        code::<T>(if size_of::<T>() == 0 { NONE } else { READ }, b'r', number)
    }

    codes! {
        /// Never sent.
        BR_ERROR = with::<i32>(0);
        /// Never sent; "no failure" in an [`ExtendedError`].
        BR_OK = with::<()>(1);
        /// A call, with its sender's security context.
        BR_TRANSACTION_SEC_CTX = with::<TransactionDataSecctx>(2);
        /// A call.
        BR_TRANSACTION = with::<TransactionData>(2);
        /// The answer to this thread's call.
        BR_REPLY = with::<TransactionData>(3);
        /// Never sent.
        BR_ACQUIRE_RESULT = with::<i32>(4);
        /// The other side of a transaction is gone.
        BR_DEAD_REPLY = with::<()>(5);
        /// The driver has taken a call or a reply.
        BR_TRANSACTION_COMPLETE = with::<()>(6);
        /// Hold a local object weakly.
        BR_INCREFS = with::<PtrCookie>(7);
        /// Hold a local object strongly.
        BR_ACQUIRE = with::<PtrCookie>(8);
        /// Drop the strong hold.
        BR_RELEASE = with::<PtrCookie>(9);
        /// Drop the weak hold.
        BR_DECREFS = with::<PtrCookie>(10);
        /// Never sent.
        BR_ATTEMPT_ACQUIRE = with::<[u64; 3]>(11);
        /// Starts every read.
        BR_NOOP = with::<()>(12);
        /// Start one more pool thread.
        BR_SPAWN_LOOPER = with::<()>(13);
        /// Never sent.
        BR_FINISHED = with::<()>(14);
        /// A watched object's process has died; carries the cookie.
        BR_DEAD_BINDER = with::<u64>(15);
        /// A death request is withdrawn; carries the cookie.
        BR_CLEAR_DEATH_NOTIFICATION_DONE = with::<u64>(16);
        /// A transaction was refused.
        BR_FAILED_REPLY = with::<()>(17);
        /// A two-way call was refused because its target is frozen.
        BR_FROZEN_REPLY = with::<()>(18);
        /// A oneway call was taken, but its sender is filling the target's area.
        BR_ONEWAY_SPAM_SUSPECT = with::<()>(19);
        /// A oneway call was taken, and waits for its target to thaw.
        BR_TRANSACTION_PENDING_FROZEN = with::<()>(20);
        /// A watched object's process froze or thawed.
        BR_FROZEN_BINDER = with::<FrozenStateInfo>(21);
        /// A freeze request is withdrawn; carries the cookie.
        BR_CLEAR_FREEZE_NOTIFICATION_DONE = with::<u64>(22);
    }
}

/// Requests on the device.
pub mod ioctl {
    use super::*;

    codes! {
        /// Carries out commands, then collects returns.
        BINDER_WRITE_READ = code::<WriteRead>(READ | WRITE, b'b', 1);
        /// Always refused.
        BINDER_SET_IDLE_TIMEOUT = code::<i64>(WRITE, b'b', 3);
        /// Sets how many pool threads the driver may ask for.
        BINDER_SET_MAX_THREADS = code::<u32>(WRITE, b'b', 5);
        /// Always refused.
        BINDER_SET_IDLE_PRIORITY = code::<i32>(WRITE, b'b', 6);
        /// Makes the caller handle 0.
        BINDER_SET_CONTEXT_MGR = code::<i32>(WRITE, b'b', 7);
        /// Makes the driver forget the calling thread.
        BINDER_THREAD_EXIT = code::<i32>(WRITE, b'b', 8);
        /// Reads the protocol version.
        BINDER_VERSION = code::<i32>(READ | WRITE, b'b', 9);
        /// Steps through the caller's nodes.
        BINDER_GET_NODE_DEBUG_INFO = code::<NodeDebugInfo>(READ | WRITE, b'b', 11);
        /// Reads a node's counts; for the context manager only.
        BINDER_GET_NODE_INFO_FOR_REF = code::<NodeInfoForRef>(READ | WRITE, b'b', 12);
        /// Makes the given object handle 0.
        BINDER_SET_CONTEXT_MGR_EXT = code::<FlatObject>(WRITE, b'b', 13);
        /// Freezes or thaws a process.
        BINDER_FREEZE = code::<FreezeInfo>(WRITE, b'b', 14);
        /// Reads what came for a process while it was frozen.
        BINDER_GET_FROZEN_INFO = code::<FrozenStatusInfo>(READ | WRITE, b'b', 15);
        /// Turns `BR_ONEWAY_SPAM_SUSPECT` on or off.
        BINDER_ENABLE_ONEWAY_SPAM_DETECTION = code::<u32>(WRITE, b'b', 16);
        /// Reads and clears the calling thread's [`ExtendedError`].
        BINDER_GET_EXTENDED_ERROR = code::<ExtendedError>(READ | WRITE, b'b', 17);
    }
}

/// The types of the objects in a payload.
pub mod object {
    const fn tag([a, b, c]: [u8; 3]) -> u32 {
        u32::from_be_bytes([a, b, c, 0x85])
    }

    codes! {
        /// A local object, held strongly.
        BINDER_TYPE_BINDER = tag(*b"sb*");
        /// A local object, held weakly.
        BINDER_TYPE_WEAK_BINDER = tag(*b"wb*");
        /// A remote object, held strongly.
        BINDER_TYPE_HANDLE = tag(*b"sh*");
        /// A remote object, held weakly.
        BINDER_TYPE_WEAK_HANDLE = tag(*b"wh*");
        /// A file descriptor.
        BINDER_TYPE_FD = tag(*b"fd*");
        /// An array of file descriptors.
        BINDER_TYPE_FDA = tag(*b"fda");
        /// A scatter-gather buffer.
        BINDER_TYPE_PTR = tag(*b"pt*");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_have_the_kernels_values() {
        assert_eq!(ioctl::BINDER_WRITE_READ, 0xc030_6201);
        assert_eq!(bc::BC_TRANSACTION, 0x4040_6300);
        assert_eq!(bc::BC_ENTER_LOOPER, 0x630c);
        assert_eq!(bc::BC_REQUEST_DEATH_NOTIFICATION, 0x400c_630e);
        assert_eq!(br::BR_TRANSACTION_SEC_CTX, 0x8048_7202);
        assert_eq!(object::BINDER_TYPE_HANDLE, 0x7368_2a85);
    }

    #[test]
    fn only_known_codes_have_names() {
        assert_eq!((br::name(0x720c), br::name(0x630c)), (Some("BR_NOOP"), None));
    }
}
