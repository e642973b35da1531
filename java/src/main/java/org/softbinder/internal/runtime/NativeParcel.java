package org.softbinder.internal.runtime;

import android.os.Parcel;
import java.lang.invoke.VarHandle;

/** The native side of a {@link Parcel}. As on Android, a read past the end gives zero or null. */
public final class NativeParcel {
    private static final VarHandle POINTER = Members.field(Parcel.class, "mNativePtr", long.class);

    static {
        NativeLibrary.load();
    }

    private NativeParcel() {}

    /** Valid while {@code parcel} is reachable. */
    public static long of(Parcel parcel) {
        return (long) POINTER.get(parcel);
    }

    public static native long create();

    public static native void destroy(long parcel);

    public static native void clear(long parcel);

    public static native void markSensitive(long parcel);

    public static native int size(long parcel);

    public static native void setSize(long parcel, int size);

    public static native int available(long parcel);

    public static native int position(long parcel);

    public static native void setPosition(long parcel, int position);

    public static native int capacity(long parcel);

    public static native void setCapacity(long parcel, int capacity);

    public static native boolean allowsFds(long parcel);

    public static native void setAllowsFds(long parcel, boolean allowsFds);

    public static native boolean hasFds(long parcel);

    public static native boolean hasFdsIn(long parcel, int offset, int length);

    public static native boolean hasObjects(long parcel);

    /** All bytes, whatever the position. */
    public static native byte[] bytes(long parcel);

    public static native byte[] bytesIn(long parcel, int offset, int length);

    public static native void append(long parcel, long source, int offset, int length);

    public static native void writeInt(long parcel, int value);

    public static native int readInt(long parcel);

    public static native void writeLong(long parcel, long value);

    public static native long readLong(long parcel);

    /** Writes no length, and pads. */
    public static native void writeBytes(long parcel, byte[] bytes, int offset, int length);

    /** Null if fewer are left. */
    public static native byte[] readBytes(long parcel, int length);

    public static native void writeString(long parcel, String text);

    public static native String readString(long parcel);

    public static native void writeToken(long parcel, String descriptor);

    public static native void enforceToken(long parcel, String descriptor);

    /** The work source in the interface token with which the parcel starts, or -1. */
    public static native int workSource(long parcel);

    /** False if the parcel starts with no interface token. */
    public static native boolean setWorkSource(long parcel, int uid);

    public static native void writeBinder(long parcel, long reference);

    public static native long readBinder(long parcel);

    /** The parcel keeps a duplicate. */
    public static native void writeFd(long parcel, int fd);

    /** A duplicate, or -1 if no descriptor is next. */
    public static native int readFd(long parcel);
}
