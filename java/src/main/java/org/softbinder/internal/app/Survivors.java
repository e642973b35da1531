package org.softbinder.internal.app;

import android.app.Application;
import android.content.Context;
import android.content.ContextWrapper;
import android.content.ServiceConnection;
import android.util.Log;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.WeakHashMap;
import java.util.function.Predicate;
import org.softbinder.internal.runtime.Members;

/**
 * What outlives an App in the test's JVM. An app's singleton keeps the first Application that it was
 * given, and binds again when its service dies. Both carry on in the next App of the same package.
 */
final class Survivors {
    private record Postponed(String packageName, ServiceConnection connection, Predicate<Context> bind) {}

    private static final Set<Application> APPLICATIONS = Collections.newSetFromMap(new WeakHashMap<>());
    private static final Set<ServiceConnection> CUT_OFF = Collections.newSetFromMap(new WeakHashMap<>());
    private static final List<Postponed> POSTPONED = new ArrayList<>();
    /** The base context of the App that is open, or null. */
    private static Context heir;

    private Survivors() {}

    /** {@code application} is null if it could not be made. */
    static synchronized void retire(Application application) {
        heir = null;
        if (application != null) {
            APPLICATIONS.add(application);
        }
    }

    /** Returns whether a binding had waited for this App. */
    static synchronized boolean handOver(Context context) {
        heir = context;
        for (Application application : APPLICATIONS) {
            if (application.getPackageName().equals(context.getPackageName())) {
                Members.field(ContextWrapper.class, "mBase", Context.class).set((ContextWrapper) application, context);
            }
        }
        List<Postponed> due = POSTPONED.stream().filter(each -> each.packageName().equals(context.getPackageName())).toList();
        POSTPONED.removeAll(due);
        for (Postponed postponed : due) {
            try {
                postponed.bind().test(context);
            } catch (RuntimeException refusal) {
                Log.w(AppProcess.TAG, "cannot bind " + postponed.connection() + " of an earlier App", refusal);
            }
        }
        return !due.isEmpty();
    }

    /** Gives {@code bind} the context of the next App of the package, and returns what bindService is to. */
    static synchronized boolean bindLater(String packageName, ServiceConnection connection, Predicate<Context> bind) {
        if (heir != null && heir.getPackageName().equals(packageName)) {
            return bind.test(heir);
        }
        Log.w(AppProcess.TAG, "the App is closed, so " + connection + " is bound when " + packageName + " is started again");
        return POSTPONED.add(new Postponed(packageName, connection, bind));
    }

    /** Notes connections that were still bound when their App closed, and so may yet be unbound. */
    static synchronized void remember(List<ServiceConnection> connections) {
        CUT_OFF.addAll(connections);
    }

    /** Returns whether the connection was bound in an earlier App, or waits for the next. */
    static synchronized boolean forget(ServiceConnection connection) {
        return POSTPONED.removeIf(postponed -> postponed.connection() == connection) | CUT_OFF.remove(connection);
    }
}
