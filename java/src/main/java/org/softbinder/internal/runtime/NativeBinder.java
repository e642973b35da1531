package org.softbinder.internal.runtime;

import android.os.Binder;

/** The native side of a {@link Binder}, and of the call that a thread serves. See {@link Binders}. */
public final class NativeBinder {
    static {
        NativeLibrary.load();
    }

    private NativeBinder() {}

    public static native long createHolder();

    /** The function that frees a holder. */
    public static native long finalizer();

    /** Calls a function that frees native memory. */
    public static native void free(long function, long pointer);

    public static native void setVintf(long holder, boolean isVintf);

    public static native void setExtension(long holder, long reference);

    public static native long extension(long holder);

    public static native int callingPid();

    public static native int callingUid();

    public static native boolean isServing();

    public static native boolean hasExplicitIdentity();

    public static native long clearIdentity();

    public static native void restoreIdentity(long token);

    static native long reference(long holder, Binder binder, String descriptor);

    /** Null unless the object is one of this JVM's. It leaves the reference to the caller. */
    static native Binder javaObject(long reference);

    static native void release(long reference);
}
