package org.softbinder.internal.app;

import android.app.Service;
import android.os.Binder;
import android.os.IBinder;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import softbinder.app.ServiceDeclaration;
import softbinder.bound.IBoundServiceManager;
import softbinder.bound.IServiceHost;
import softbinder.bound.WireIntent;

/** Runs the lifecycle callbacks that the manager orders, on the main thread. */
public final class ServiceHost extends IServiceHost.Stub {
    private final AppProcess process;
    private final IBoundServiceManager manager;
    private final Runnable onExit;
    /** Only the main thread uses it. */
    private final Map<String, Life> lives = new LinkedHashMap<>();
    private volatile boolean hasEnded;

    /** One life of a service. It is the token by which the service speaks of itself. */
    final class Life extends Binder {
        private final long instance;
        private final AppContext context;
        private final Service service;
        volatile int foregroundType;

        Life(String className, long instance) {
            this.instance = instance;
            context = new AppContext(process, "Service " + className);
            service = process.instantiate(Service.class, className);
        }

        boolean stopSelf(int startId) {
            return Managers.ask(() -> manager.stopSelf(ServiceHost.this, instance, startId));
        }

        private void destroy() {
            try {
                service.onDestroy();
            } finally {
                context.connections.unbindLeaks();
            }
        }
    }

    private ServiceHost(AppProcess process, Runnable onExit) {
        this.process = process;
        this.onExit = onExit;
        manager = process.services.manager;
    }

    /** {@code onExit} runs on any thread, when the manager has no more use for the process. */
    public static ServiceHost attach(AppProcess process, String token, Runnable onExit) {
        List<String> components = new ArrayList<>();
        for (ServiceDeclaration service : process.app.services) {
            components.add(process.app.packageName + "/" + service.className);
        }
        ServiceHost host = new ServiceHost(process, onExit);
        Managers.tell(() -> host.manager.attach(host, token, components.toArray(new String[0])));
        return host;
    }

    /** Ends the services as a process's death does, without a callback. Call it on the main thread. */
    public void abandon() {
        hasEnded = true;
        lives.values().forEach(life -> life.context.connections.unbindAll());
        lives.clear();
    }

    /** Destroys the services, so that they stop their threads. Call it on the main thread. */
    public void destroyAll(Consumer<Throwable> onFailure) {
        hasEnded = true;
        for (Life life : lives.values()) {
            try {
                life.destroy();
            } catch (RuntimeException | Error failure) {
                onFailure.accept(failure);
            }
        }
        lives.clear();
    }

    @Override
    public void create(String component, long instance) {
        onMainThread(() -> {
            String className = Intents.component(component).getClassName();
            Life life = new Life(className, instance);
            life.service.attach(life.context, null, className, life, process.application(), process.activityManager);
            lives.put(component, life);
            life.service.onCreate();
            finished(null, false);
        });
    }

    @Override
    public void bind(String component, WireIntent intent) {
        onMainThread(() -> finished(service(component).onBind(Intents.fromWire(intent, process.loader)), false));
    }

    @Override
    public void rebind(String component, WireIntent intent) {
        onMainThread(() -> {
            service(component).onRebind(Intents.fromWire(intent, process.loader));
            finished(null, false);
        });
    }

    @Override
    public void unbind(String component, WireIntent intent) {
        onMainThread(() -> finished(null, service(component).onUnbind(Intents.fromWire(intent, process.loader))));
    }

    @Override
    public void start(String component, WireIntent intent, int startId) {
        startAgain(component, intent, startId, 0);
    }

    @Override
    public void startAgain(String component, WireIntent intent, int startId, int flags) {
        onMainThread(() -> {
            int mode = service(component).onStartCommand(Intents.fromWire(intent, process.loader), flags, startId);
            switch (mode) {
                case Service.START_STICKY, Service.START_STICKY_COMPATIBILITY -> finished(null, true);
                case Service.START_NOT_STICKY -> finished(null, false);
                case Service.START_REDELIVER_INTENT -> Managers.tell(() -> manager.finishedToRedeliver(this));
                default -> throw new IllegalArgumentException("onStartCommand of " + component + " returned " + mode);
            }
        });
    }

    @Override
    public void destroy(String component) {
        onMainThread(() -> {
            lives.remove(component).destroy();
            finished(null, false);
        });
    }

    @Override
    public void exit() {
        onExit.run();
    }

    private Service service(String component) {
        return lives.get(component).service;
    }

    private void finished(IBinder bound, boolean again) {
        Managers.tell(() -> manager.finished(this, bound, again));
    }

    private void onMainThread(Runnable callback) {
        process.mainThread.post(() -> {
            if (!hasEnded) {
                callback.run();
            }
        });
    }
}
