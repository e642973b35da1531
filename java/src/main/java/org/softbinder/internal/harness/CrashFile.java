package org.softbinder.internal.harness;

import java.io.IOException;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.io.ObjectStreamClass;
import java.nio.file.Files;
import java.nio.file.Path;

/** Takes the exception that ends a process to the test. Both ends are the same user's, in a private folder. */
final class CrashFile {
    private CrashFile() {}

    static void write(Path file, Throwable crash) throws IOException {
        try {
            serialize(file, crash);
        } catch (IOException notSerializable) {
            Throwable copy = new RuntimeException(crash.toString());
            copy.setStackTrace(crash.getStackTrace());
            serialize(file, copy);
        }
    }

    /** Null if the process did not crash. */
    static Throwable read(Path file, ClassLoader loader) {
        if (!Files.exists(file)) {
            return null;
        }
        try (ObjectInputStream objects = new ObjectInputStream(Files.newInputStream(file)) {
            @Override
            protected Class<?> resolveClass(ObjectStreamClass type) throws ClassNotFoundException {
                return Class.forName(type.getName(), false, loader);
            }
        }) {
            return (Throwable) objects.readObject();
        } catch (IOException | ClassNotFoundException unreadable) {
            return new RuntimeException("an exception that only the process's output shows", unreadable);
        }
    }

    private static void serialize(Path file, Throwable crash) throws IOException {
        try (ObjectOutputStream objects = new ObjectOutputStream(Files.newOutputStream(file))) {
            objects.writeObject(crash);
        }
    }
}
