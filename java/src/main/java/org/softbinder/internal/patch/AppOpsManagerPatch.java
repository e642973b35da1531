package org.softbinder.internal.patch;

import android.app.AppOpsManager;
import android.os.Parcel;

/** Every call passes through these hooks. No app op is ever noted here, so they have nothing to collect. */
@Patch(value = AppOpsManager.class, keepsCode = false)
public final class AppOpsManagerPatch {
    private AppOpsManagerPatch() {}

    /** No permission has an app op, so {@code @EnforcePermission} checks the permission alone. */
    public static int permissionToOpCode(String permission) {
        return AppOpsManager.OP_NONE;
    }

    public static String permissionToOp(String permission) {
        return null;
    }

    public static boolean isListeningForOpNoted() {
        return false;
    }

    public static void startNotedAppOpsCollection(int callingUid) {}

    public static void finishNotedAppOpsCollection() {}

    public static AppOpsManager.PausedNotedAppOpsCollection pauseNotedAppOpsCollection() {
        return null;
    }

    public static void resumeNotedAppOpsCollection(AppOpsManager.PausedNotedAppOpsCollection paused) {}

    public static void prefixParcelWithAppOpsIfNeeded(Parcel reply) {}

    /** Skips the header that a real device's service wrote. Its size counts itself. */
    public static void readAndLogNotedAppops(Parcel reply) {
        int start = reply.dataPosition();
        reply.setDataPosition(start + Math.max(reply.readInt(), Integer.BYTES));
    }
}
