package org.softbinder.internal.patch;

import android.os.IBinder;
import com.android.internal.os.BinderInternal;
import org.softbinder.internal.runtime.AndroidRuntime;

/** The process's connection. */
@Patch(BinderInternal.class)
public final class BinderInternalPatch {
    private BinderInternalPatch() {}

    public static IBinder getContextObject() {
        return AndroidRuntime.contextObject();
    }

    public static void joinThreadPool() {
        AndroidRuntime.joinThreadPool();
    }

    public static void setMaxThreads(int count) {
        AndroidRuntime.setMaxThreads(count);
    }

    /** No thread is ever moved to a background group. */
    public static void disableBackgroundScheduling(boolean isDisabled) {}

    /** It resets Android's count of references, of which {@code Cleanups} has its own. */
    public static void handleGc() {}
}
