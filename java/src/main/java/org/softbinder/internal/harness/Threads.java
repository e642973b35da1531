package org.softbinder.internal.harness;

/** Starts the harness's own threads, none of which keeps a JVM alive. */
final class Threads {
    private Threads() {}

    static Thread start(String name, Runnable work) {
        // Without inherited thread locals, by which a runner would tie it to the test that started it.
        Thread thread = new Thread(null, work, name, 0, false);
        thread.setDaemon(true);
        thread.start();
        return thread;
    }
}
