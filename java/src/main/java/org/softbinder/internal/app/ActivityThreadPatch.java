package org.softbinder.internal.app;

import android.app.ActivityThread;
import android.app.Application;
import org.softbinder.internal.patch.Patch;

/** What Android's classes, and libraries by reflection, ask about the current app. Without one, it is null. */
@Patch(value = ActivityThread.class, keepsCode = false)
public final class ActivityThreadPatch {
    private ActivityThreadPatch() {}

    public static Application currentApplication() {
        AppProcess process = AppProcess.current();
        return process == null ? null : process.application();
    }

    public static String currentProcessName() {
        AppProcess process = AppProcess.current();
        return process == null ? null : process.name;
    }

    public static String currentPackageName() {
        AppProcess process = AppProcess.current();
        return process == null ? null : process.app.packageName;
    }

    public static String currentOpPackageName() {
        return currentPackageName();
    }

    public static boolean isSystem() {
        return false;
    }
}
