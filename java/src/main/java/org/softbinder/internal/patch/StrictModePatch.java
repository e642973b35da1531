package org.softbinder.internal.patch;

import android.os.StrictMode;

/** No system server watches this process's intents. */
@Patch(StrictMode.class)
public final class StrictModePatch {
    private StrictModePatch() {}

    public static void registerIntentMatchingRestrictionCallback() {}
}
