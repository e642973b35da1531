package org.softbinder.internal.harness;

import android.content.ComponentName;
import android.os.IBinder;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import org.softbinder.internal.app.Connections;

/** A connection whose object a test waits for. */
final class AwaitedBinding implements Connections.Watchful {
    private IBinder service;
    private String failure;

    @Override
    public synchronized void onServiceConnected(ComponentName name, IBinder connected) {
        service = connected;
        notifyAll();
    }

    @Override
    public synchronized void onServiceDisconnected(ComponentName name) {
        service = null;
    }

    @Override
    public synchronized void onBindingFailed(String reason) {
        failure = reason;
        notifyAll();
    }

    /** Null after a failure or the timeout. The manager may hand out an object before it knows it to be dead. */
    synchronized IBinder await(Duration timeout) throws InterruptedException {
        long deadline = System.nanoTime() + timeout.toNanos();
        while (service == null || !service.isBinderAlive()) {
            long left = deadline - System.nanoTime();
            if (failure != null || left <= 0) {
                return null;
            }
            TimeUnit.NANOSECONDS.timedWait(this, left);
        }
        return service;
    }

    synchronized String failure() {
        return failure;
    }
}
