//! The structs of `linux/android/binder.h`.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::{BufferFlags, ObjectFlags, TransactionFlags};

/// Declares structs that are plain bytes, and checks each against the kernel's size.
macro_rules! plain_structs {
    ($($(#[$attribute:meta])* struct $name:ident: $size:literal bytes $fields:tt)*) => {$(
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        #[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
        #[repr(C)]
        pub struct $name $fields

        const _: () = assert!(size_of::<$name>() == $size);
    )*};
}

plain_structs! {
    /// `binder_write_read`: the argument of `BINDER_WRITE_READ`.
    struct WriteRead: 48 bytes {
        /// Bytes of commands at `write_buffer`.
        pub write_size: u64,
        /// Bytes of commands already carried out; the driver starts here and advances it.
        pub write_consumed: u64,
        /// Address of the commands.
        pub write_buffer: u64,
        /// Room for returns at `read_buffer`.
        pub read_size: u64,
        /// Bytes of returns already there; the driver starts here and advances it.
        pub read_consumed: u64,
        /// Address of the room for returns.
        pub read_buffer: u64,
    }

    /// `binder_transaction_data`: a call or a reply, on its way in or out.
    struct TransactionData: 64 bytes {
        /// When sending, a handle in the low 32 bits. When receiving a call, the object's pointer.
        pub target: u64,
        /// When receiving a call, the object's cookie.
        pub cookie: u64,
        /// The method.
        pub code: u32,
        /// How the transaction is to be treated.
        pub flags: TransactionFlags,
        /// Filled in by the driver; 0 for oneway calls and replies.
        pub sender_pid: i32,
        /// Filled in by the driver.
        pub sender_euid: u32,
        /// Bytes of payload at `buffer`.
        pub data_size: u64,
        /// Bytes at `offsets`.
        pub offsets_size: u64,
        /// Address of the payload.
        pub buffer: u64,
        /// Address of the `u64` positions of the objects in the payload.
        pub offsets: u64,
    }

    /// `binder_transaction_data_secctx`: a call with its sender's security context.
    struct TransactionDataSecctx: 72 bytes {
        /// The call.
        pub transaction: TransactionData,
        /// Address of a NUL-terminated string in the call's buffer.
        pub secctx: u64,
    }

    /// `binder_transaction_data_sg`: a call or reply with scatter-gather buffers.
    struct TransactionDataSg: 72 bytes {
        /// The call or reply.
        pub transaction: TransactionData,
        /// Room for all [`BufferObject`]s' bytes, each rounded up to 8.
        pub buffers_size: u64,
    }

    /// `flat_binder_object`: a local object or a handle, strong or weak, in a payload.
    struct FlatObject: 24 bytes {
        /// One of the four binder and handle types of [`object`](super::object).
        pub kind: u32,
        /// Properties of a local object, read when the driver first meets it.
        pub flags: ObjectFlags,
        /// A local object's pointer, or a handle in the low 32 bits.
        pub binder: u64,
        /// A local object's cookie.
        pub cookie: u64,
    }

    /// `binder_fd_object`: a file descriptor in a payload.
    struct FdObject: 24 bytes {
        /// `BINDER_TYPE_FD`.
        pub kind: u32,
        /// Carried unchanged.
        pub pad_flags: u32,
        /// The descriptor.
        pub fd: u32,
        /// Zeroed by the driver.
        pub pad: u32,
        /// Carried unchanged.
        pub cookie: u64,
    }

    /// `binder_buffer_object`: memory outside the payload that travels with it.
    struct BufferObject: 40 bytes {
        /// `BINDER_TYPE_PTR`.
        pub kind: u32,
        /// Whether `parent` and `parent_offset` apply.
        pub flags: BufferFlags,
        /// Address of the bytes.
        pub buffer: u64,
        /// Number of bytes.
        pub length: u64,
        /// Index, among the payload's objects, of the buffer that points to this one.
        pub parent: u64,
        /// Where in the parent's bytes that pointer is.
        pub parent_offset: u64,
    }

    /// `binder_fd_array_object`: descriptors that lie inside a [`BufferObject`]'s bytes.
    struct FdArrayObject: 32 bytes {
        /// `BINDER_TYPE_FDA`.
        pub kind: u32,
        /// Carried unchanged.
        pub pad: u32,
        /// Number of `u32` descriptors.
        pub num_fds: u64,
        /// Index, among the payload's objects, of the buffer that holds them.
        pub parent: u64,
        /// Where in the parent's bytes they start.
        pub parent_offset: u64,
    }

    /// `binder_ptr_cookie`: a local object, as reference-count messages name it.
    struct PtrCookie: 16 bytes {
        /// The object's pointer.
        pub ptr: u64,
        /// The object's cookie.
        pub cookie: u64,
    }

    /// `binder_handle_cookie`: a request for a death or freeze notification.
    #[repr(packed)]
    struct HandleCookie: 12 bytes {
        /// The object to watch.
        pub handle: u32,
        /// What the notification will carry.
        pub cookie: u64,
    }

    /// `binder_frozen_state_info`: the payload of `BR_FROZEN_BINDER`.
    struct FrozenStateInfo: 16 bytes {
        /// The cookie of the request.
        pub cookie: u64,
        /// 1 if the object's process is frozen, else 0.
        pub is_frozen: u32,
        /// Zero.
        pub reserved: u32,
    }

    /// `binder_node_debug_info`: the argument of `BINDER_GET_NODE_DEBUG_INFO`.
    struct NodeDebugInfo: 24 bytes {
        /// In: where to continue. Out: the next higher pointer among the caller's nodes, or 0.
        pub ptr: u64,
        /// That node's cookie.
        pub cookie: u64,
        /// Whether the owner was told to hold it strongly.
        pub has_strong_ref: u32,
        /// Whether the owner was told to hold it weakly.
        pub has_weak_ref: u32,
    }

    /// `binder_node_info_for_ref`: the argument of `BINDER_GET_NODE_INFO_FOR_REF`.
    struct NodeInfoForRef: 24 bytes {
        /// In: a strong handle. All other fields must be zero.
        pub handle: u32,
        /// Out: the node's strong references.
        pub strong_count: u32,
        /// Out: the weak references that its own process holds.
        pub weak_count: u32,
        /// Zero.
        pub reserved: [u32; 3],
    }

    /// `binder_freeze_info`: the argument of `BINDER_FREEZE`.
    struct FreezeInfo: 12 bytes {
        /// The process.
        pub pid: u32,
        /// Nonzero to freeze, zero to thaw.
        pub enable: u32,
        /// How long to wait for its outstanding transactions.
        pub timeout_ms: u32,
    }

    /// `binder_frozen_status_info`: the argument of `BINDER_GET_FROZEN_INFO`.
    struct FrozenStatusInfo: 12 bytes {
        /// In: the process.
        pub pid: u32,
        /// Bit 0: a two-way call came while it was frozen. Bit 1: transactions are pending.
        pub sync_recv: u32,
        /// Whether a oneway call came while it was frozen.
        pub async_recv: u32,
    }

    /// `binder_extended_error`: how a thread's last transaction went.
    struct ExtendedError: 12 bytes {
        /// The transaction's id.
        pub id: u32,
        /// `BR_OK`, or the return that reported the failure.
        pub command: u32,
        /// A negative errno, or 0.
        pub param: i32,
    }
}
