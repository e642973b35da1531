package org.softbinder.internal.patch;

import com.android.internal.os.RuntimeInit;

/** {@code Log.wtf} has logged by now, and there is no activity manager to report to. */
@Patch(RuntimeInit.class)
public final class RuntimeInitPatch {
    private RuntimeInitPatch() {}

    public static void wtf(String tag, Throwable failure, boolean isSystem) {}
}
