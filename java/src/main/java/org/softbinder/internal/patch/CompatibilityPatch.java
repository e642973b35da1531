package org.softbinder.internal.patch;

import android.compat.Compatibility;

/** Each change of behaviour is on, as it is for an app that targets Android 14. */
@Patch(Compatibility.class)
public final class CompatibilityPatch {
    private CompatibilityPatch() {}

    public static boolean isChangeEnabled(long change) {
        return true;
    }

    public static void reportUnconditionalChange(long change) {}
}
