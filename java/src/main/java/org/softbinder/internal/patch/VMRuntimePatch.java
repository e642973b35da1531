package org.softbinder.internal.patch;

import android.os.SystemProperties;
import dalvik.system.VMRuntime;
import java.lang.reflect.Array;

/** What Android's classes ask of ART. */
@Patch(VMRuntime.class)
public final class VMRuntimePatch {
    private VMRuntimePatch() {}

    public static Object newUnpaddedArray(VMRuntime self, Class<?> type, int length) {
        return Array.newInstance(type, length);
    }

    public static boolean is64Bit(VMRuntime self) {
        return true;
    }

    public static int getSdkVersionNative(int fallback) {
        return SystemProperties.getInt("ro.build.version.sdk", fallback);
    }

    /** {@code VMRuntime} keeps the number itself. */
    public static void setTargetSdkVersionNative(VMRuntime self, int version) {}

    /** {@code StrictMode} calls it. A JVM hides no API, so there are no such warnings. */
    public static void setDedupeHiddenApiWarnings(boolean isDeduped) {}

    public static void requestConcurrentGC(VMRuntime self) {
        System.gc();
    }
}
