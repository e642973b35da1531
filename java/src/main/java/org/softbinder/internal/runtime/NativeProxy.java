package org.softbinder.internal.runtime;

import android.os.IBinder.DeathRecipient;
import android.os.RemoteException;

/** The native side, or <em>peer</em>, of a {@link android.os.BinderProxy}. See {@link Binders}. */
public final class NativeProxy {
    static {
        NativeLibrary.load();
    }

    private NativeProxy() {}

    /** The function that frees a peer. */
    public static native long finalizer();

    /** False if the object does not know {@code code}. {@code reply} may be 0. */
    public static native boolean transact(long peer, int code, long data, long reply, int flags)
            throws RemoteException;

    public static native boolean ping(long peer);

    public static native boolean isAlive(long peer);

    /** Empty if the object does not answer. */
    public static native String descriptor(long peer);

    public static native long extension(long peer) throws RemoteException;

    public static native void link(long peer, DeathRecipient recipient) throws RemoteException;

    public static native void unlink(long peer, DeathRecipient recipient);

    static native long create(long reference);

    static native long reference(long peer);
}
