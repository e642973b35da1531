package org.softbinder.internal.patch;

import android.os.Binder;
import android.os.IBinder;
import java.lang.ref.Reference;
import java.util.Objects;
import org.softbinder.internal.runtime.AndroidRuntime;
import org.softbinder.internal.runtime.Binders;
import org.softbinder.internal.runtime.NativeBinder;
import org.softbinder.internal.runtime.WorkSource;

/** A local object's natives, and the calling thread's state. */
@Patch(Binder.class)
public final class BinderPatch {
    private static final ThreadLocal<Integer> STRICT_MODE_POLICY = new ThreadLocal<>();

    private BinderPatch() {}

    public static long getNativeBBinderHolder() {
        return NativeBinder.createHolder();
    }

    public static long getNativeFinalizer() {
        return NativeBinder.finalizer();
    }

    public static void markVintfStability(Binder self) {
        NativeBinder.setVintf(Binders.holder(self), true);
        Reference.reachabilityFence(self);
    }

    public static void forceDowngradeToSystemStability(Binder self) {
        NativeBinder.setVintf(Binders.holder(self), false);
        Reference.reachabilityFence(self);
    }

    public static IBinder getExtension(Binder self) {
        long extension = NativeBinder.extension(Binders.holder(self));
        Reference.reachabilityFence(self);
        return Binders.adopt(extension);
    }

    public static void setExtension(Binder self, IBinder extension) {
        NativeBinder.setExtension(Binders.holder(self), Binders.reference(extension));
        Reference.reachabilityFence(self);
    }

    public static int getCallingPid() {
        return NativeBinder.callingPid();
    }

    public static int getCallingUid() {
        return NativeBinder.callingUid();
    }

    public static boolean isDirectlyHandlingTransaction() {
        return NativeBinder.isServing();
    }

    public static boolean hasExplicitIdentity() {
        return NativeBinder.hasExplicitIdentity();
    }

    public static long clearCallingIdentity() {
        return NativeBinder.clearIdentity();
    }

    public static void restoreCallingIdentity(long token) {
        NativeBinder.restoreIdentity(token);
    }

    public static void setThreadStrictModePolicy(int policy) {
        STRICT_MODE_POLICY.set(policy);
    }

    public static int getThreadStrictModePolicy() {
        return Objects.requireNonNullElse(STRICT_MODE_POLICY.get(), 0);
    }

    public static long setCallingWorkSourceUid(int uid) {
        return WorkSource.ofThread().send(uid);
    }

    public static int getCallingWorkSourceUid() {
        return WorkSource.ofThread().uid();
    }

    public static long clearCallingWorkSource() {
        return WorkSource.ofThread().send(WorkSource.UNSET);
    }

    public static void restoreCallingWorkSource(long token) {
        WorkSource.ofThread().restore(token);
    }

    public static void flushPendingCommands() {
        AndroidRuntime.flushCommands();
    }
}
