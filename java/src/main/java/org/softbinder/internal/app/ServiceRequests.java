package org.softbinder.internal.app;

import android.content.ComponentName;
import android.content.Intent;
import android.os.RemoteException;
import android.os.ServiceSpecificException;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import softbinder.app.AppDeclaration;
import softbinder.bound.IBinding;
import softbinder.bound.IBoundServiceManager;
import softbinder.bound.WireIntent;

/** A process's requests to the manager of bound services, with Android's exceptions for refusals. */
final class ServiceRequests {
    private static final int SDK_THAT_NEEDS_EXPLICIT_INTENTS = 21;

    final IBoundServiceManager manager = Managers.services();
    private final AppDeclaration app;
    private final Packages packages;
    private volatile boolean isClosed;

    private interface Request<T> {
        T send(WireIntent intent) throws RemoteException;
    }

    ServiceRequests(AppDeclaration app, Packages packages) {
        this.app = app;
        this.packages = packages;
    }

    ComponentName bind(IBinding binding, Intent intent, boolean autoCreate, String place) throws NoSuchService {
        return Intents.component(send("bind to", intent, wire -> manager.bind(binding, wire, autoCreate, place)));
    }

    void unbind(IBinding binding) {
        Managers.tell(() -> manager.unbind(binding, false));
    }

    ComponentName start(Intent intent) throws NoSuchService {
        return Intents.component(send("start", intent, manager::start));
    }

    boolean stop(Intent intent) throws NoSuchService {
        return send("stop", intent, manager::stop);
    }

    void close() {
        isClosed = true;
    }

    private <T> T send(String verb, Intent intent, Request<T> request) throws NoSuchService {
        if (isClosed) {
            throw new IllegalStateException("cannot " + verb + " " + intent + ": this context's App is closed");
        }
        WireIntent wire = resolve(intent);
        try {
            return Managers.ask(() -> request.send(wire));
        } catch (ServiceSpecificException refusal) {
            String what = verb + " service " + intent + ": " + refusal.getMessage();
            switch (refusal.errorCode) {
                case Managers.UNKNOWN_SERVICE -> throw new NoSuchService(intent, refusal.getMessage());
                case Managers.PERMISSION_DENIED -> throw new SecurityException("Not allowed to " + what);
                case Managers.BAD_INTENT -> throw new IllegalArgumentException("cannot " + what);
                default -> throw new IllegalStateException("cannot " + what);
            }
        }
    }

    /** An app's service is chosen here, by Android's filters. Any other is left to the manager. */
    private WireIntent resolve(Intent intent) throws NoSuchService {
        String packageName = intent.getComponent() != null ? intent.getComponent().getPackageName() : intent.getPackage();
        if (packageName == null && app.targetSdk >= SDK_THAT_NEEDS_EXPLICIT_INTENTS) {
            throw new IllegalArgumentException("Service Intent must be explicit: " + intent);
        }
        List<Packages.Match> matches = packages.services(intent);
        if (matches.isEmpty()) {
            AppDeclaration target = packageName == null ? null : packages.named(packageName);
            if (packageName == null || target != null) {
                throw new NoSuchService(intent, target == null ? "no intent filter matches" : describe(target));
            }
            return Intents.toWire(intent, null);
        }
        Packages.Match best = matches.get(0);
        if (best.service().problem != null) {
            throw new UnsupportedOperationException(best.service().problem);
        }
        WireIntent wire = Intents.toWire(intent, best.service().className);
        wire.packageName = best.app().packageName;
        return wire;
    }

    private static String describe(AppDeclaration app) {
        return Stream.of(app.services)
                .map(service -> service.className)
                .collect(Collectors.joining(", ", "the enabled services of " + app.packageName + " are [", "]"));
    }
}
