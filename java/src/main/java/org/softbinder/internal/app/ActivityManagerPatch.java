package org.softbinder.internal.app;

import android.app.ActivityManager;
import android.app.IActivityManager;
import android.app.IActivityTaskManager;
import org.softbinder.internal.patch.Patch;
import org.softbinder.internal.runtime.Unsupported;

/** Leads {@link ActivityManager} to {@link AppActivityManager}. */
@Patch(ActivityManager.class)
public final class ActivityManagerPatch {
    private ActivityManagerPatch() {}

    public static IActivityManager getService() {
        AppProcess process = AppProcess.current();
        if (process == null) {
            throw Unsupported.feature("ActivityManager outside an App");
        }
        return process.activityManager;
    }

    public static IActivityTaskManager getTaskService() {
        throw Unsupported.feature("ActivityManager's tasks");
    }
}
