package org.softbinder.internal.harness;

import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;

/** A process that the test's JVM has started, and whose output it shows. */
final class Child {
    /** A grandchild may hold the pipes open. */
    private static final long OUTPUT_GRACE_MS = 1000;
    private static final long POLL_INTERVAL_NS = 2_000_000;
    private static final int FIRST_SIGNAL_CODE = 128;

    final String name;
    private final Process process;
    private final CompletableFuture<Void> ended = new CompletableFuture<>();
    private volatile boolean isKilledOnPurpose;

    Child(String name, ProcessBuilder command) throws IOException {
        this.name = name;
        process = command.start();
    }

    /** Runs {@code onEnd} on a thread of its own, after the last of the output. */
    void watch(Consumer<Child> onEnd) {
        List<Thread> echoes = List.of(
                Echo.start(name, process.getInputStream(), () -> System.out),
                Echo.start(name, process.getErrorStream(), () -> System.err));
        Threads.start("end of " + name, () -> {
            try {
                process.waitFor();
                for (Thread echo : echoes) {
                    echo.join(OUTPUT_GRACE_MS);
                }
                askToExit();
                onEnd.accept(this);
            } catch (InterruptedException never) {
                Thread.currentThread().interrupt();
            } finally {
                ended.complete(null);
            }
        });
    }

    int pid() {
        return (int) process.pid();
    }

    boolean isKilledOnPurpose() {
        return isKilledOnPurpose;
    }

    /** How it has ended, in words that follow its name. */
    String ending() {
        int code = process.exitValue();
        if (isKilledOnPurpose) {
            return "was killed by the test";
        }
        return "ended with code " + code + (code > FIRST_SIGNAL_CODE ? " (signal " + (code - FIRST_SIGNAL_CODE) + ")" : "");
    }

    void killOnPurpose() {
        isKilledOnPurpose = true;
        kill();
    }

    /** Through handles, because {@link Process#destroy} would drop the output that is still in the pipes. */
    void kill() {
        List<ProcessHandle> descendants = process.isAlive() ? process.descendants().toList() : List.of();
        process.toHandle().destroyForcibly();
        descendants.forEach(ProcessHandle::destroyForcibly);
    }

    void askToExit() {
        try {
            process.getOutputStream().close();
        } catch (IOException gone) {
            // It has exited.
        }
    }

    /** Returns once {@code onEnd} has run. An interrupt does not end the wait. */
    void awaitEnd() {
        ended.join();
    }

    /** Waits for the end, and brings it about once {@code isDone} says so or {@code grace} is over. */
    void awaitEndOrKill(Duration grace, BooleanSupplier isDone) {
        long deadline = System.nanoTime() + grace.toNanos();
        while (process.isAlive() && !isDone.getAsBoolean() && deadline - System.nanoTime() > 0) {
            LockSupport.parkNanos(POLL_INTERVAL_NS);
        }
        kill();
        awaitEnd();
    }
}
