package org.softbinder.internal.app;

import static android.content.pm.PackageManager.PERMISSION_DENIED;
import static android.content.pm.PackageManager.PERMISSION_GRANTED;

import android.os.Binder;
import android.os.Process;

/** The part of a context that checks permissions. */
abstract class PermissionsContext extends FilesContext {
    private final Packages packages;

    PermissionsContext(String dataFolder, Packages packages) {
        super(dataFolder);
        this.packages = packages;
    }

    @Override
    public int checkPermission(String permission, int pid, int uid) {
        if (permission == null) {
            throw new IllegalArgumentException("permission is null");
        }
        return packages.holds(uid, permission) ? PERMISSION_GRANTED : PERMISSION_DENIED;
    }

    @Override
    public int checkSelfPermission(String permission) {
        return checkPermission(permission, Process.myPid(), Process.myUid());
    }

    @Override
    public int checkCallingOrSelfPermission(String permission) {
        return checkPermission(permission, Binder.getCallingPid(), Binder.getCallingUid());
    }

    @Override
    public int checkCallingPermission(String permission) {
        int result = checkCallingOrSelfPermission(permission);
        return Binder.getCallingPid() == Process.myPid() ? PERMISSION_DENIED : result;
    }

    @Override
    public void enforcePermission(String permission, int pid, int uid, String message) {
        enforce(checkPermission(permission, pid, uid), permission, uid, message);
    }

    @Override
    public void enforceCallingPermission(String permission, String message) {
        enforce(checkCallingPermission(permission), permission, Binder.getCallingUid(), message);
    }

    @Override
    public void enforceCallingOrSelfPermission(String permission, String message) {
        enforce(checkCallingOrSelfPermission(permission), permission, Binder.getCallingUid(), message);
    }

    private static void enforce(int result, String permission, int uid, String message) {
        if (result != PERMISSION_GRANTED) {
            throw new SecurityException((message == null ? "" : message + ": ") + "uid " + uid + " does not have " + permission + ".");
        }
    }
}
