package org.softbinder.internal.harness;

import android.os.Handler;
import android.os.Looper;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Consumer;
import libcore.util.SneakyThrow;
import org.softbinder.internal.runtime.Members;

/** The main thread of the test's JVM. As on a device, the test itself runs on another. */
final class MainThread {
    private static volatile Consumer<Throwable> onCrash = Throwable::printStackTrace;

    private MainThread() {}

    /** Starts it, unless the JVM has a main Looper. {@code handler} gets what a message throws from now on. */
    static synchronized void ensure(Consumer<Throwable> handler) {
        onCrash = handler;
        if (Looper.getMainLooper() == null) {
            CompletableFuture<Void> prepared = new CompletableFuture<>();
            Threads.start("main", () -> loop(prepared));
            prepared.join();
        }
    }

    static void release() {
        onCrash = Throwable::printStackTrace;
    }

    static boolean isCurrent() {
        return Looper.getMainLooper().isCurrentThread();
    }

    /** Runs {@code work} there, and throws what it throws. */
    static void run(String what, Duration timeout, Runnable work) {
        if (isCurrent()) {
            work.run();
            return;
        }
        FutureTask<Void> task = new FutureTask<>(work, null);
        new Handler(Looper.getMainLooper()).post(task);
        try {
            task.get(timeout.toMillis(), TimeUnit.MILLISECONDS);
        } catch (ExecutionException failure) {
            SneakyThrow.sneakyThrow(failure.getCause());
        } catch (TimeoutException | InterruptedException gaveUp) {
            task.cancel(false);
            if (gaveUp instanceof InterruptedException) {
                Thread.currentThread().interrupt();
            }
            throw new IllegalStateException("the main thread did not " + what + " in time", whereItIs());
        }
    }

    static Throwable whereItIs() {
        Throwable place = new Throwable("the main thread is here");
        place.setStackTrace(Looper.getMainLooper().getThread().getStackTrace());
        return place;
    }

    @SuppressWarnings("deprecation")
    private static void loop(CompletableFuture<Void> prepared) {
        try {
            Looper.prepareMainLooper();
            prepared.complete(null);
        } catch (RuntimeException | Error failure) {
            prepared.completeExceptionally(failure);
            return;
        }
        // A main Looper cannot be replaced, so it has to outlive the App that crashes it.
        while (true) {
            try {
                Looper.loop();
            } catch (Throwable crash) {
                Members.field(Looper.class, "mInLoop", boolean.class).set(Looper.myLooper(), false);
                report(crash);
            }
        }
    }

    private static void report(Throwable crash) {
        try {
            onCrash.accept(crash);
        } catch (RuntimeException another) {
            another.printStackTrace();
        }
    }
}
