package org.softbinder.internal.harness;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.PrintStream;
import java.util.function.Supplier;

/**
 * Copies a child's output to this JVM's, line by line under the child's name. A test runner replaces
 * {@code System.out} to collect what a test prints, and may use the real one for its own protocol.
 */
final class Echo {
    private static final int LONGEST_LINE = 64 * 1024;

    private final byte[] prefix;
    private final Supplier<PrintStream> target;
    private final ByteArrayOutputStream line = new ByteArrayOutputStream();

    private Echo(String name, Supplier<PrintStream> target) {
        prefix = ("[" + name + "] ").getBytes();
        this.target = target;
        line.writeBytes(prefix);
    }

    /** The thread ends with {@code source}. */
    static Thread start(String name, InputStream source, Supplier<PrintStream> target) {
        return Threads.start("output of " + name, () -> new Echo(name, target).copy(source));
    }

    private void copy(InputStream source) {
        try (source) {
            for (int next = source.read(); next >= 0; next = source.read()) {
                if (next != '\n') {
                    line.write(next);
                }
                if (next == '\n' || line.size() >= LONGEST_LINE) {
                    endLine();
                }
            }
        } catch (IOException closed) {
            // The JDK closes the pipe of a child that has ended.
        }
        if (line.size() > prefix.length) {
            endLine();
        }
    }

    private void endLine() {
        line.write('\n');
        PrintStream stream = target.get();
        stream.write(line.toByteArray(), 0, line.size());
        stream.flush();
        line.reset();
        line.writeBytes(prefix);
    }
}
