package org.softbinder.internal.app;

import android.app.Application;
import android.content.Context;
import android.content.ContextWrapper;
import android.content.pm.ApplicationInfo;
import android.os.Binder;
import android.os.Handler;
import android.os.HandlerExecutor;
import android.os.Looper;
import android.os.Process;
import dalvik.system.VMRuntime;
import java.lang.reflect.InvocationTargetException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Executor;
import org.softbinder.internal.runtime.Members;
import softbinder.app.AppDeclaration;
import softbinder.app.IAppManager;

/** This JVM as one process of an app. It needs a main Looper, and the app's uid. */
public final class AppProcess {
    static final String TAG = "softbinder";

    private static volatile AppProcess current;

    final AppDeclaration app;
    final String name;
    final ClassLoader loader;
    final IAppManager appManager;
    final Packages packages;
    final ServiceRequests services;
    final ApplicationInfo applicationInfo;
    final Handler mainThread = new Handler(Looper.getMainLooper());
    final Executor mainExecutor = new HandlerExecutor(mainThread);
    final AppActivityManager activityManager = new AppActivityManager(this);
    private final AppContext context;
    private volatile Application application;
    private volatile boolean hasInheritedBindings;

    /** {@code installed} are the apps of the same test, among them {@code app}. */
    public AppProcess(IAppManager appManager, List<AppDeclaration> installed, AppDeclaration app, String name, ClassLoader loader) {
        this.appManager = appManager;
        this.app = app;
        this.name = name;
        this.loader = loader;
        packages = new Packages(appManager, installed);
        services = new ServiceRequests(app, packages);
        applicationInfo = PackageInfos.application(app, 0);
        context = new AppContext(this, "Application " + app.applicationClass);
    }

    /** Null in a JVM that is no app's. */
    static AppProcess current() {
        return current;
    }

    /** Makes the Application and runs its {@code onCreate}. Call it on the main thread. */
    public void start() {
        current = this;
        Process.setArgV0(name);
        VMRuntime.getRuntime().setTargetSdkVersion(app.targetSdk);
        // The caller gets such an exception without the stack that threw it.
        Binder.LOG_RUNTIME_EXCEPTION = true;
        Application made = instantiate(Application.class, app.applicationClass);
        Members.invoke(Members.method(ContextWrapper.class, "attachBaseContext", Context.class), made, context);
        application = made;
        hasInheritedBindings = Survivors.handOver(context);
        made.onCreate();
    }

    /** Null until it has its base context, as on Android. */
    public Application application() {
        return application;
    }

    /** Those of the Application. */
    public Connections connections() {
        return context.connections;
    }

    /** Whether {@link #start} has made bindings that were left over from an earlier App. */
    public boolean hasInheritedBindings() {
        return hasInheritedBindings;
    }

    /** Begins the end of a process whose JVM lives on: later bindings of the Application are for the next App. */
    public void retire() {
        Survivors.retire(application);
        context.retire();
    }

    /** Waits until the Application's bindings that are under way have heard of their services. */
    public void awaitBindings(Duration patience) {
        try {
            context.connections.awaitAnswers(patience);
        } catch (InterruptedException interrupt) {
            Thread.currentThread().interrupt();
        }
    }

    public void close() {
        services.close();
        if (current == this) {
            current = null;
        }
        Survivors.remember(context.connections.unbindAll());
    }

    <T> T instantiate(Class<T> kind, String className) {
        try {
            return Class.forName(className, true, loader).asSubclass(kind).getConstructor().newInstance();
        } catch (ReflectiveOperationException | ClassCastException failure) {
            Throwable cause = failure instanceof InvocationTargetException ? failure.getCause() : failure;
            throw new RuntimeException("Unable to instantiate " + kind.getSimpleName() + " " + className + ": " + cause, cause);
        }
    }
}
