package org.softbinder.internal.runtime;

/** The exception for a part of Android that a desktop JVM does not have. */
public final class Unsupported {
    private Unsupported() {}

    public static UnsupportedOperationException feature(String name) {
        return new UnsupportedOperationException(name + " is not available on softbinder's desktop JVM");
    }
}
