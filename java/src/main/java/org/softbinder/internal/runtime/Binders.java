package org.softbinder.internal.runtime;

import android.os.Binder;
import android.os.BinderProxy;
import android.os.IBinder;
import android.util.Log;
import java.lang.invoke.VarHandle;
import java.lang.ref.Reference;
import java.lang.reflect.Method;

/**
 * Converts between {@link IBinder} and a <em>reference</em>: a counted {@code AIBinder*}, or 0 for
 * null. Whichever method is given a reference takes it over.
 */
public final class Binders {
    private static final VarHandle HOLDER = Members.field(Binder.class, "mObject", long.class);
    private static final VarHandle PEER = Members.field(BinderProxy.class, "mNativeData", long.class);
    private static final Method GET_PROXY = Members.method(BinderProxy.class, "getInstance", long.class, long.class);
    private static final Method EXEC_TRANSACT =
            Members.method(Binder.class, "execTransact", int.class, long.class, long.class, int.class);

    private Binders() {}

    public static long reference(IBinder binder) {
        try {
            if (binder instanceof Binder local) {
                return NativeBinder.reference(holder(local), local, local.getInterfaceDescriptor());
            }
            if (binder instanceof BinderProxy proxy) {
                return NativeProxy.reference(peer(proxy));
            }
            if (binder != null) {
                Log.w("JavaBinder", binder.getClass() + " is not a Binder, so it is sent as null");
            }
            return 0;
        } finally {
            Reference.reachabilityFence(binder);
        }
    }

    /** Gives the same Java object for as long as there is one. */
    public static IBinder adopt(long reference) {
        if (reference == 0) {
            return null;
        }
        Binder local = NativeBinder.javaObject(reference);
        if (local != null) {
            NativeBinder.release(reference);
            return local;
        }
        long peer = NativeProxy.create(reference);
        BinderProxy proxy = (BinderProxy) Members.invoke(GET_PROXY, null, peer, reference);
        if (peer(proxy) != peer) {
            NativeBinder.free(NativeProxy.finalizer(), peer);
        }
        return proxy;
    }

    static boolean execTransact(Binder binder, int code, long data, long reply, int flags) {
        return (Boolean) Members.invoke(EXEC_TRANSACT, binder, code, data, reply, flags);
    }

    /** Valid while {@code binder} is reachable. */
    public static long holder(Binder binder) {
        return (long) HOLDER.get(binder);
    }

    /** Valid while {@code proxy} is reachable. */
    public static long peer(BinderProxy proxy) {
        return (long) PEER.get(proxy);
    }
}
