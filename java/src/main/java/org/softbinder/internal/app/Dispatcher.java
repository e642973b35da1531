package org.softbinder.internal.app;

import android.content.ComponentName;
import android.content.Intent;
import android.content.ServiceConnection;
import android.os.IBinder;
import android.util.Log;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;
import softbinder.bound.IBinding;

/** One ServiceConnection: its bindings at the manager, and the callbacks that they lead to. */
final class Dispatcher {
    final ServiceConnection connection;
    final Throwable origin = new Throwable("it was bound here");
    private final ServiceRequests requests;
    private final Executor executor;
    private final List<Binding> bindings = new ArrayList<>();
    /** What the connection was last given. Two intents that lead to one object bring one callback. */
    private final Map<ComponentName, IBinder> connected = new HashMap<>();
    private volatile boolean isUnbound;

    Dispatcher(ServiceRequests requests, ServiceConnection connection, Executor executor) {
        this.requests = requests;
        this.connection = connection;
        this.executor = executor;
    }

    /** The lock keeps an early event waiting until its binding knows the component. */
    synchronized void bind(Intent intent, boolean autoCreate) throws NoSuchService {
        for (Binding known : bindings) {
            if (known.intent.filterEquals(intent)) {
                requests.bind(known, intent, autoCreate, place());
                known.isAnswerDue |= autoCreate && known.object == null;
                return;
            }
        }
        Binding binding = new Binding(intent.cloneFilter());
        binding.component = requests.bind(binding, intent, autoCreate, place());
        binding.isAnswerDue = autoCreate;
        bindings.add(binding);
    }

    /** Returns whether it was bound to anything. No callback begins afterwards. */
    synchronized boolean unbind() {
        isUnbound = true;
        boolean wasBound = !bindings.isEmpty();
        bindings.forEach(requests::unbind);
        bindings.clear();
        notifyAll();
        return wasBound;
    }

    /** {@code deadline} is by {@link System#nanoTime}. */
    synchronized void awaitAnswers(long deadline) throws InterruptedException {
        while (bindings.stream().anyMatch(binding -> binding.isAnswerDue) && deadline - System.nanoTime() > 0) {
            TimeUnit.NANOSECONDS.timedWait(this, deadline - System.nanoTime());
        }
    }

    synchronized String explain() {
        return bindings.isEmpty() ? "it is not bound" : Managers.ask(() -> requests.manager.explain(bindings.get(0)));
    }

    /** The first frame of the app's own code, for the manager's dump. */
    private String place() {
        for (StackTraceElement frame : origin.getStackTrace()) {
            if (!frame.getClassName().matches("(org\\.softbinder\\.(internal\\.|App$)|android\\.|java\\.).*")) {
                return frame.getFileName() + ":" + frame.getLineNumber();
            }
        }
        return "an unknown place";
    }

    private void deliver(Runnable callback) {
        executor.execute(() -> {
            if (!isUnbound) {
                callback.run();
            }
        });
    }

    /** Its calls are oneway, and so come one after the other. The app's code runs outside the lock. */
    private final class Binding extends IBinding.Stub {
        private final Intent intent;
        private ComponentName component;
        private IBinder object;
        private boolean isAnswerDue;

        Binding(Intent intent) {
            this.intent = intent;
        }

        @Override
        public void connected(String name, IBinder service) {
            IBinder earlier;
            synchronized (Dispatcher.this) {
                if (!bindings.contains(this)) {
                    return;
                }
                object = service;
                earlier = connected.put(component, service);
            }
            if (earlier != service) {
                if (earlier != null) {
                    deliver(() -> connection.onServiceDisconnected(component));
                }
                deliver(() -> connection.onServiceConnected(component, service));
            }
            answered();
        }

        @Override
        public void disconnected() {
            boolean wasConnected;
            synchronized (Dispatcher.this) {
                wasConnected = connected.remove(component, object);
                object = null;
            }
            if (wasConnected) {
                deliver(() -> connection.onServiceDisconnected(component));
            }
        }

        @Override
        public void stopped() {
            synchronized (Dispatcher.this) {
                if (!bindings.remove(this)) {
                    return;
                }
            }
            requests.unbind(this);
            disconnected();
            deliver(() -> connection.onBindingDied(component));
        }

        @Override
        public void failed(int kind, String message) {
            synchronized (Dispatcher.this) {
                if (!bindings.contains(this)) {
                    return;
                }
            }
            if (connection instanceof Connections.Watchful watchful) {
                deliver(() -> watchful.onBindingFailed(message));
            } else if (kind == Managers.NO_BINDER) {
                deliver(() -> connection.onNullBinding(component));
            } else if (kind == Managers.UNKNOWN_SERVICE) {
                stopped();
            } else {
                Log.w(AppProcess.TAG, "cannot connect to " + component.flattenToShortString() + " yet: " + message);
            }
            answered();
        }

        private void answered() {
            synchronized (Dispatcher.this) {
                isAnswerDue = false;
                Dispatcher.this.notifyAll();
            }
        }
    }
}
