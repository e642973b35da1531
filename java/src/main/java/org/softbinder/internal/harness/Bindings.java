package org.softbinder.internal.harness;

import android.content.Intent;
import android.os.IBinder;
import java.time.Duration;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import org.softbinder.internal.app.Connections;
import org.softbinder.internal.app.NoSuchService;

/** The bindings that a test has waited for. */
public final class Bindings {
    /** The manager's own timeout says more, and so gets a head start. */
    private static final Duration HEAD_START = Duration.ofSeconds(2);

    private final Connections connections;
    private final Crashes crashes;
    private final Duration timeout;
    private final Map<IBinder, List<AwaitedBinding>> byService = new IdentityHashMap<>();

    Bindings(Connections connections, Crashes crashes, Duration timeout) {
        this.connections = connections;
        this.crashes = crashes;
        this.timeout = timeout.plus(HEAD_START);
    }

    public IBinder bind(Intent intent) {
        if (MainThread.isCurrent()) {
            throw new IllegalStateException("the main thread cannot wait for a service; use context().bindService");
        }
        int earlierCrashes = crashes.count();
        AwaitedBinding binding = new AwaitedBinding();
        IBinder service = null;
        try {
            connections.bind(intent, true, Runnable::run, binding);
            service = binding.await(timeout);
            if (service == null) {
                throw failure(intent, binding, crashes.since(earlierCrashes));
            }
        } catch (NoSuchService missing) {
            throw new IllegalArgumentException(missing.getMessage());
        } catch (InterruptedException interrupt) {
            Thread.currentThread().interrupt();
            throw new IllegalStateException("interrupted while " + connections.explain(binding), interrupt);
        } finally {
            if (service == null) {
                connections.unbind(binding);
            }
        }
        synchronized (byService) {
            byService.computeIfAbsent(service, absent -> new ArrayList<>()).add(binding);
        }
        return service;
    }

    public void unbind(IBinder service) {
        List<AwaitedBinding> bindings;
        synchronized (byService) {
            bindings = byService.remove(service);
        }
        if (bindings == null) {
            throw new IllegalArgumentException(service + " did not come from bindService, or is unbound already");
        }
        bindings.forEach(connections::unbind);
    }

    private IllegalStateException failure(Intent intent, AwaitedBinding binding, List<Throwable> crashed) {
        String reason = binding.failure();
        IllegalStateException failure = new IllegalStateException(
                "cannot bind to " + intent + ": " + (reason != null ? reason : "timed out while " + connections.explain(binding)),
                crashed.isEmpty() ? null : crashed.get(0));
        if (reason == null) {
            failure.addSuppressed(MainThread.whereItIs());
        }
        return failure;
    }
}
