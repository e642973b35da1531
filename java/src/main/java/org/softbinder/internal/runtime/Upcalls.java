package org.softbinder.internal.runtime;

import android.os.Binder;
import android.os.IBinder;
import android.os.IBinder.DeathRecipient;
import android.os.Parcel;
import android.util.Log;

/** What the native library calls. It must have no static initializer: it is found during the load. */
final class Upcalls {
    private static final String TAG = "JavaBinder";

    private Upcalls() {}

    /** A thread that native code attaches has no context class loader, and many libraries need one. */
    static void threadAttached() {
        Thread.currentThread().setContextClassLoader(Upcalls.class.getClassLoader());
    }

    /** Serves a call. False stands for an unknown code, which gives the caller an empty reply. */
    static boolean transact(Binder binder, int code, long data, long reply, int flags) {
        WorkSource workSource = WorkSource.ofThread();
        long outer = workSource.receive(WorkSource.UNSET);
        try {
            return Binders.execTransact(binder, code, data, reply, flags);
        } catch (Throwable thrown) {
            String call = "transaction " + code + " of " + binder.getClass().getName();
            Log.e(TAG, call + " threw what Binder cannot carry, so its caller gets an empty reply", thrown);
            if (thrown instanceof Error error) {
                reportFatal(error);
            }
            return false;
        } finally {
            workSource.restore(outer);
        }
    }

    static void binderDied(DeathRecipient recipient, long reference) {
        try {
            recipient.binderDied(Binders.adopt(reference));
        } catch (Exception thrown) {
            Log.w(TAG, "a death recipient threw", thrown);
        } catch (Error error) {
            reportFatal(error);
        }
    }

    /** On a device the process dies here. Whether it does is up to the handler. */
    private static void reportFatal(Error error) {
        Thread thread = Thread.currentThread();
        thread.getUncaughtExceptionHandler().uncaughtException(thread, error);
    }

    static long reference(Object binder) {
        return binder instanceof IBinder known ? Binders.reference(known) : 0;
    }

    static IBinder adopt(long reference) {
        return Binders.adopt(reference);
    }

    static long parcel(Object parcel) {
        return parcel instanceof Parcel known ? NativeParcel.of(known) : 0;
    }
}
