package org.softbinder.internal.app;

import android.content.Intent;
import android.content.ServiceConnection;
import android.util.Log;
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

    public void unbind(ServiceConnection connection) {
        Dispatcher dispatcher;
        synchronized (dispatchers) {
            dispatcher = dispatchers.remove(connection);
        }
        if (dispatcher == null) {
            throw new IllegalArgumentException("Service not registered: " + connection);
        }
        dispatcher.unbind();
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

    void unbindAll() {
        takeAll().forEach(Dispatcher::unbind);
    }

    private List<Dispatcher> takeAll() {
        synchronized (dispatchers) {
            List<Dispatcher> all = new ArrayList<>(dispatchers.values());
            dispatchers.clear();
            return all;
        }
    }
}
