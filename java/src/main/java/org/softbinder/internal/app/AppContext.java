package org.softbinder.internal.app;

import android.app.ActivityManager;
import android.content.ComponentCallbacks;
import android.content.ComponentName;
import android.content.ContentCaptureOptions;
import android.content.Context;
import android.content.Intent;
import android.content.ServiceConnection;
import android.content.pm.ApplicationInfo;
import android.content.pm.PackageManager;
import android.os.Handler;
import android.os.Looper;
import android.os.Process;
import android.os.UserHandle;
import android.util.Log;
import java.util.concurrent.Executor;
import org.softbinder.internal.runtime.Unsupported;

/** The base context of an Application or of one Service. */
final class AppContext extends PermissionsContext {
    final Connections connections;
    private final AppProcess process;
    /** Held while a binding begins, so that each is either made or postponed. */
    private final Object retirement = new Object();
    private boolean isRetired;

    /** {@code owner} names the Application or Service in the report of a leak. */
    AppContext(AppProcess process, String owner) {
        super(process.app.dataFolder, process.packages);
        this.process = process;
        connections = new Connections(process.services, owner);
    }

    /** The App is closing, so later bindings are for the next. */
    void retire() {
        synchronized (retirement) {
            isRetired = true;
        }
    }

    @Override
    public boolean bindService(Intent intent, ServiceConnection connection, int flags) {
        return bindService(intent, flags, getMainExecutor(), connection);
    }

    @Override
    public boolean bindService(Intent intent, ServiceConnection connection, BindServiceFlags flags) {
        return bindService(intent, connection, (int) flags.getValue());
    }

    @Override
    public boolean bindService(Intent intent, BindServiceFlags flags, Executor executor, ServiceConnection connection) {
        return bindService(intent, (int) flags.getValue(), executor, connection);
    }

    /** The other flags only rank processes for the killer that frees memory. */
    @Override
    public boolean bindService(Intent intent, int flags, Executor executor, ServiceConnection connection) {
        synchronized (retirement) {
            try {
                if (!isRetired) {
                    connections.bind(intent, (flags & BIND_AUTO_CREATE) != 0, executor, connection);
                    return true;
                }
            } catch (NoSuchService missing) {
                Log.w(AppProcess.TAG, missing.getMessage());
                return false;
            }
        }
        Intent kept = new Intent(intent);
        return Survivors.bindLater(getPackageName(), connection, heir -> heir.bindService(kept, flags, executor, connection));
    }

    @Override
    public void unbindService(ServiceConnection connection) {
        if (!connections.unbind(connection) && !Survivors.forget(connection)) {
            throw new IllegalArgumentException("Service not registered: " + connection);
        }
    }

    @Override
    public ComponentName startService(Intent intent) {
        try {
            return process.services.start(intent);
        } catch (NoSuchService missing) {
            Log.w(AppProcess.TAG, missing.getMessage());
            return null;
        }
    }

    @Override
    public ComponentName startForegroundService(Intent intent) {
        return startService(intent);
    }

    @Override
    public boolean stopService(Intent intent) {
        try {
            return process.services.stop(intent);
        } catch (NoSuchService missing) {
            return false;
        }
    }

    @Override
    public Context getApplicationContext() {
        return process.application();
    }

    @Override
    public ApplicationInfo getApplicationInfo() {
        return process.applicationInfo;
    }

    @Override
    public PackageManager getPackageManager() {
        return new AppPackageManager(process.packages);
    }

    @Override
    public String getPackageName() {
        return process.app.packageName;
    }

    @Override
    public String getBasePackageName() {
        return getPackageName();
    }

    @Override
    public String getOpPackageName() {
        return getPackageName();
    }

    @Override
    public String getAttributionTag() {
        return null;
    }

    @Override
    public ClassLoader getClassLoader() {
        return process.loader;
    }

    @Override
    public Looper getMainLooper() {
        return process.mainThread.getLooper();
    }

    @Override
    public Executor getMainExecutor() {
        return process.mainExecutor;
    }

    @Override
    public UserHandle getUser() {
        return Process.myUserHandle();
    }

    @Override
    public int getUserId() {
        return getUser().getIdentifier();
    }

    @Override
    public boolean isRestricted() {
        return false;
    }

    @Override
    public boolean isUiContext() {
        return false;
    }

    @Override
    public Object getSystemService(String name) {
        if (!ACTIVITY_SERVICE.equals(name)) {
            throw Unsupported.feature("the system service \"" + name + "\"");
        }
        try {
            var constructor = ActivityManager.class.getDeclaredConstructor(Context.class, Handler.class);
            constructor.setAccessible(true);
            return constructor.newInstance(this, process.mainThread);
        } catch (ReflectiveOperationException failure) {
            throw new LinkageError("cannot make an ActivityManager", failure);
        }
    }

    @Override
    public String getSystemServiceName(Class<?> type) {
        if (type != ActivityManager.class) {
            throw Unsupported.feature("the system service " + type.getName());
        }
        return ACTIVITY_SERVICE;
    }

    @Override
    public void registerComponentCallbacks(ComponentCallbacks callbacks) {
        getApplicationContext().registerComponentCallbacks(callbacks);
    }

    @Override
    public void unregisterComponentCallbacks(ComponentCallbacks callbacks) {
        getApplicationContext().unregisterComponentCallbacks(callbacks);
    }

    // Service.attach hands these options round. Null means that nothing is captured.

    @Override
    public ContentCaptureOptions getContentCaptureOptions() {
        return null;
    }

    @Override
    public void setContentCaptureOptions(ContentCaptureOptions options) {
        if (options != null) {
            throw Unsupported.feature("content capture");
        }
    }
}
