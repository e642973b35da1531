package org.softbinder.internal.app;

import android.os.IBinder;
import android.os.ServiceManager;
import org.softbinder.internal.patch.Patch;
import org.softbinder.internal.runtime.Services;

/** {@link ServiceManager} for a daemon that speaks any version of Android. */
@Patch(value = ServiceManager.class, keepsCode = false)
public final class ServiceManagerPatch {
    private ServiceManagerPatch() {}

    /** As on Android 14, it does not wait. */
    public static IBinder getService(String name) {
        return Services.check(name);
    }

    public static IBinder getServiceOrThrow(String name) throws ServiceManager.ServiceNotFoundException {
        IBinder service = getService(name);
        if (service == null) {
            throw new ServiceManager.ServiceNotFoundException(name);
        }
        return service;
    }

    public static IBinder checkService(String name) {
        return Services.check(name);
    }

    public static IBinder waitForService(String name) {
        return Services.waitFor(name);
    }

    public static IBinder waitForDeclaredService(String name) {
        return isDeclared(name) ? waitForService(name) : null;
    }

    public static void addService(String name, IBinder service) {
        Services.add(name, service);
    }

    public static void addService(String name, IBinder service, boolean allowIsolated) {
        addService(name, service);
    }

    public static void addService(String name, IBinder service, boolean allowIsolated, int dumpPriority) {
        addService(name, service);
    }

    public static boolean isDeclared(String name) {
        return Services.isDeclared(name);
    }

    public static String[] getDeclaredInstances(String descriptor) {
        return Services.declaredInstances(descriptor);
    }

    public static String[] listServices() {
        return Services.list();
    }
}
