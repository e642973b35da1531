package org.softbinder.internal.runtime;

import java.nio.file.Path;

/** The {@code softbinder} program, for a JVM that has none of Android's classes. */
public final class Program {
    private Program() {}

    public static Path path() {
        return NativeFiles.get(NativeFiles.PROGRAM);
    }
}
