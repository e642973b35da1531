package org.softbinder.internal.harness;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** The exceptions that have ended a process, or would have on a device. */
final class Crashes {
    private final List<Throwable> all = new ArrayList<>();
    /** Those of the test's own process, until the test has heard of them. */
    private final List<Throwable> unheard = new ArrayList<>();

    synchronized void addOfChild(Throwable crash) {
        all.add(crash);
    }

    synchronized void addOfOwnProcess(Throwable crash) {
        // A service that crashes as it starts may be restarted before its client has given up.
        if (all.stream().noneMatch(earlier -> isSame(earlier, crash))) {
            unheard.add(crash);
        }
        all.add(crash);
    }

    synchronized int count() {
        return all.size();
    }

    /** All after the first {@code skipped}. The test has heard of them then. */
    synchronized List<Throwable> since(int skipped) {
        List<Throwable> later = List.copyOf(all.subList(skipped, all.size()));
        unheard.removeAll(later);
        return later;
    }

    private static boolean isSame(Throwable one, Throwable other) {
        return one.toString().equals(other.toString()) && Arrays.equals(one.getStackTrace(), other.getStackTrace());
    }

    /** On a device, they would have ended the test. */
    synchronized void throwUnheard() {
        if (!unheard.isEmpty()) {
            IllegalStateException failure =
                    new IllegalStateException("the main thread of the test's process crashed: " + unheard.get(0), unheard.get(0));
            unheard.stream().skip(1).forEach(failure::addSuppressed);
            unheard.clear();
            throw failure;
        }
    }
}
