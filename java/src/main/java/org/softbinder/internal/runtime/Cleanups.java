package org.softbinder.internal.runtime;

import java.lang.ref.Cleaner;

/** Frees the native resources of objects that the collector has found unreachable. */
public final class Cleanups {
    /** How many more objects than at the last low may wait before a collection is asked for. */
    private static final int PATIENCE = 4096;

    private static final Cleaner CLEANER = Cleaner.create();
    private static int waiting;
    private static int fewest;

    private Cleanups() {}

    /**
     * Runs {@code cleanup} once: when the result is run, or after {@code owner} has become unreachable.
     *
     * <p>A small object can hold much in other processes and in the driver, and a large heap would let
     * millions pile up. So this prompts the collector, as ART does for native memory.
     */
    public static Runnable register(Object owner, Runnable cleanup) {
        Cleaner.Cleanable cleanable = CLEANER.register(owner, new Counted(cleanup));
        if (countAndCheck()) {
            System.gc();
        }
        return new Early(cleanable);
    }

    private static synchronized boolean countAndCheck() {
        waiting++;
        if (waiting - fewest < Math.max(PATIENCE, fewest)) {
            return false;
        }
        fewest = waiting;
        return true;
    }

    private static synchronized void uncount() {
        fewest = Math.min(fewest, --waiting);
    }

    private record Counted(Runnable cleanup) implements Runnable {
        @Override
        public void run() {
            uncount();
            cleanup.run();
        }
    }

    private record Early(Cleaner.Cleanable cleanable) implements Runnable {
        @Override
        public void run() {
            cleanable.clean();
        }
    }
}
