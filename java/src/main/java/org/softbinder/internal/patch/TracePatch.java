package org.softbinder.internal.patch;

import android.os.Trace;

/** No system trace is ever being recorded, so the other natives are not reached. */
@Patch(Trace.class)
public final class TracePatch {
    private TracePatch() {}

    public static long nativeGetEnabledTags() {
        return 0;
    }
}
