package org.softbinder.internal.app;

import android.os.IBinder;
import android.os.RemoteException;
import org.softbinder.internal.runtime.AndroidRuntime;
import org.softbinder.internal.runtime.Services;
import softbinder.app.IAppManager;
import softbinder.bound.IBoundServiceManager;

/** The two objects of softbinder's servicemanager that stand in for Android's system server. */
public final class Managers {
    // The codes of the manager's ServiceSpecificExceptions, which are Rust's `bound::ErrorKind`.
    public static final int BAD_INTENT = 2;
    public static final int UNKNOWN_SERVICE = 3;
    public static final int PERMISSION_DENIED = 4;
    public static final int NO_BINDER = 8;

    private Managers() {}

    /** A call that throws RemoteException only if the daemon or its servicemanager is gone. */
    public interface Call<T> {
        T run() throws RemoteException;
    }

    /** As {@link Call}, without a result. */
    public interface Order {
        void run() throws RemoteException;
    }

    public static IAppManager apps() {
        IBinder registry = AndroidRuntime.contextObject();
        IBinder extension = registry == null ? null : ask(registry::getExtension);
        if (extension == null) {
            throw new IllegalStateException("the daemon at " + AndroidRuntime.socket()
                    + " cannot install apps; it needs this release of softbinder, and its own servicemanager");
        }
        return IAppManager.Stub.asInterface(extension);
    }

    /** It is there once an app is installed. */
    static IBoundServiceManager services() {
        return IBoundServiceManager.Stub.asInterface(Services.check(IBoundServiceManager.NAME));
    }

    public static <T> T ask(Call<T> call) {
        try {
            return call.run();
        } catch (RemoteException failure) {
            throw new IllegalStateException("a call to softbinder's servicemanager has failed: " + failure, failure);
        }
    }

    public static void tell(Order order) {
        ask(() -> {
            order.run();
            return null;
        });
    }
}
