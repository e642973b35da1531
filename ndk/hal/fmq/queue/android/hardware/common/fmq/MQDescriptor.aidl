package android.hardware.common.fmq;

import android.hardware.common.NativeHandle;
import android.hardware.common.fmq.GrantorDescriptor;

/** What another process needs to open a queue of T. */
@VintfStability
parcelable MQDescriptor<T, Flavor> {
    /** The read counter, the write counter, the ring, and perhaps an event flag. */
    GrantorDescriptor[] grantors;
    NativeHandle handle;
    /** The size of a T in bytes. */
    int quantum;
    /** 1 if the queue is synchronized, and 2 if not. */
    int flags;
}
