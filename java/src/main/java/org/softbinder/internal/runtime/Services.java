package org.softbinder.internal.runtime;

import android.os.IBinder;

/** The service manager, in the dialect of whichever version of Android the daemon speaks. */
public final class Services {
    static {
        NativeLibrary.load();
    }

    private Services() {}

    /** Null if there is no such service now. */
    public static IBinder check(String name) {
        return Binders.adopt(find(name, false));
    }

    public static IBinder waitFor(String name) {
        return Binders.adopt(find(name, true));
    }

    public static void add(String name, IBinder service) {
        register(name, Binders.reference(service));
    }

    public static native String[] list();

    public static native boolean isDeclared(String name);

    public static native String[] declaredInstances(String descriptor);

    private static native long find(String name, boolean waits);

    private static native void register(String name, long reference);
}
