package org.softbinder;

import java.util.List;
import org.softbinder.internal.harness.Injector;

/** A {@link Fault} in force. */
public final class InjectedFault implements AutoCloseable {
    private final Injector injector;
    private final long id;
    private Long finalHits;

    InjectedFault(Injector injector, List<String> arguments) {
        this.injector = injector;
        id = injector.inject(arguments);
    }

    /** How many calls it has struck. A freeze or a shrunk area counts none. */
    public synchronized long hits() {
        return finalHits != null ? finalHits : injector.hits(id);
    }

    /** Lifts the fault. */
    @Override
    public synchronized void close() {
        if (finalHits == null) {
            finalHits = injector.lift(id);
        }
    }
}
