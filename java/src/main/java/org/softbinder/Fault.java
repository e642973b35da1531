package org.softbinder;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;

/** Something for the driver to do wrong. It does nothing until {@link App#inject}. */
public final class Fault {
    private final List<String> action;
    private final Function<App, List<String>> target;

    private Fault(Function<App, List<String>> target, String... action) {
        this.action = List.of(action);
        this.target = target;
    }

    /** The calls throw {@code DeadObjectException}. Their target lives on, so no death recipient fires. */
    public static Fault dead(Calls calls) {
        return new Fault(app -> calls.arguments(), "dead");
    }

    /** The calls fail as if they did not fit their target's receive area. */
    public static Fault tooLarge(Calls calls) {
        return new Fault(app -> calls.arguments(), "too-large");
    }

    /** The calls reach their target late. Later oneway calls wait behind a delayed one. */
    public static Fault delay(Calls calls, Duration delay) {
        if (delay.isNegative()) {
            throw new IllegalArgumentException("a delay cannot be " + delay);
        }
        return new Fault(app -> calls.arguments(), "delay", delay.toNanos() / 1000 + "us");
    }

    /**
     * A running process is frozen, as Android's cached apps are: two-way calls to it fail, and oneway
     * calls wait for the thaw. Its name is as for {@link App#kill}.
     */
    public static Fault freeze(String process) {
        return new Fault(app -> pidOf(app, process), "freeze");
    }

    /** A running process can use only {@code bytes} of its receive area, and half of that for oneway calls. */
    public static Fault shrink(String process, int bytes) {
        if (bytes < 0) {
            throw new IllegalArgumentException("a receive area cannot have " + bytes + " bytes");
        }
        return new Fault(app -> pidOf(app, process), "shrink", String.valueOf(bytes));
    }

    List<String> arguments(App app) {
        List<String> arguments = new ArrayList<>(action);
        arguments.addAll(target.apply(app));
        return arguments;
    }

    private static List<String> pidOf(App app, String process) {
        int pid = app.pid(process).orElseThrow(() -> new IllegalStateException(process + " is not running; bind to it first"));
        return List.of("--pid=" + pid);
    }
}
