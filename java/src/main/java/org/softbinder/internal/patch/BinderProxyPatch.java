package org.softbinder.internal.patch;

import android.os.BinderProxy;
import android.os.IBinder;
import android.os.IBinder.DeathRecipient;
import android.os.Parcel;
import android.os.RemoteException;
import java.lang.ref.Reference;
import java.util.Objects;
import org.softbinder.internal.runtime.Binders;
import org.softbinder.internal.runtime.NativeParcel;
import org.softbinder.internal.runtime.NativeProxy;

/** A remote object's natives. Each keeps the proxy from being collected while its peer is in use. */
@Patch(BinderProxy.class)
public final class BinderProxyPatch {
    private BinderProxyPatch() {}

    public static long getNativeFinalizer() {
        return NativeProxy.finalizer();
    }

    public static boolean transactNative(BinderProxy self, int code, Parcel data, Parcel reply, int flags)
            throws RemoteException {
        try {
            long replyPointer = reply == null ? 0 : NativeParcel.of(reply);
            return NativeProxy.transact(Binders.peer(self), code, NativeParcel.of(data), replyPointer, flags);
        } finally {
            Reference.reachabilityFence(self);
            Reference.reachabilityFence(data);
            Reference.reachabilityFence(reply);
        }
    }

    public static boolean pingBinder(BinderProxy self) {
        try {
            return NativeProxy.ping(Binders.peer(self));
        } finally {
            Reference.reachabilityFence(self);
        }
    }

    public static boolean isBinderAlive(BinderProxy self) {
        try {
            return NativeProxy.isAlive(Binders.peer(self));
        } finally {
            Reference.reachabilityFence(self);
        }
    }

    public static String getInterfaceDescriptor(BinderProxy self) {
        try {
            return NativeProxy.descriptor(Binders.peer(self));
        } finally {
            Reference.reachabilityFence(self);
        }
    }

    public static IBinder getExtension(BinderProxy self) throws RemoteException {
        try {
            return Binders.adopt(NativeProxy.extension(Binders.peer(self)));
        } finally {
            Reference.reachabilityFence(self);
        }
    }

    public static void linkToDeath(BinderProxy self, DeathRecipient recipient, int flags) throws RemoteException {
        try {
            NativeProxy.link(Binders.peer(self), Objects.requireNonNull(recipient));
        } finally {
            Reference.reachabilityFence(self);
        }
    }

    /** On a device too, it is true even if the recipient has already run. */
    public static boolean unlinkToDeath(BinderProxy self, DeathRecipient recipient, int flags) {
        try {
            NativeProxy.unlink(Binders.peer(self), Objects.requireNonNull(recipient));
            return true;
        } finally {
            Reference.reachabilityFence(self);
        }
    }
}
