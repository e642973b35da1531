package org.softbinder.internal.app;

import android.content.Intent;
import android.content.ServiceConnection;
import android.util.Log;
import java.time.Duration;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Executor;

/** The service connections that one context has bound. */
public final class Connections {
    private final ServiceRequests requests;
    private final String owner;
    private final Map<ServiceConnection, Dispatcher> dispatchers = new IdentityHashMap<>();

    /** A connection that also hears what Android only logs. */
    public interface Watchful extends ServiceConnection {
        void onBindingFailed(String reason);
    }

    Connections(ServiceRequests requests, String owner) {
        this.requests = requests;
        this.owner = owner;
    }

    /** As on Android, the connection counts as bound even if this fails. */
    public void bind(Intent intent, boolean autoCreate, Executor executor, ServiceConnection connection) throws NoSuchService {
        if (connection == null) {
            throw new IllegalArgumentException("connection is null");
        }
        Dispatcher dispatcher;
        synchronized (dispatchers) {
            dispatcher = dispatchers.computeIfAbsent(connection, absent -> new Dispatcher(requests, connection, executor));
        }
        dispatcher.bind(intent, autoCreate);
    }

    /** Returns whether it was bound. */
    public boolean unbind(ServiceConnection connection) {
        Dispatcher dispatcher;
        synchronized (dispatchers) {
            dispatcher = dispatchers.remove(connection);
        }
        if (dispatcher != null) {
            dispatcher.unbind();
        }
        return dispatcher != null;
    }

    /** What the manager says that the connection waits for. */
    public String explain(ServiceConnection connection) {
        synchronized (dispatchers) {
            return dispatchers.get(connection).explain();
        }
    }

    /** Unbinds what a destroyed service has left bound, and says so. */
    void unbindLeaks() {
        for (Dispatcher leaked : takeAll()) {
            if (leaked.unbind()) {
                Log.e(AppProcess.TAG, owner + " has leaked ServiceConnection " + leaked.connection, leaked.origin);
            }
        }
    }

    /** Returns those that were bound. */
    List<ServiceConnection> unbindAll() {
        List<Dispatcher> all = takeAll();
        all.forEach(Dispatcher::unbind);
        return all.stream().map(dispatcher -> dispatcher.connection).toList();
    }

    /** Waits until each binding that starts its service has heard of it. */
    void awaitAnswers(Duration patience) throws InterruptedException {
        long deadline = System.nanoTime() + patience.toNanos();
        List<Dispatcher> all;
        synchronized (dispatchers) {
            all = new ArrayList<>(dispatchers.values());
        }
        for (Dispatcher dispatcher : all) {
            dispatcher.awaitAnswers(deadline);
        }
    }

    private List<Dispatcher> takeAll() {
        synchronized (dispatchers) {
            List<Dispatcher> all = new ArrayList<>(dispatchers.values());
            dispatchers.clear();
            return all;
        }
    }
}
