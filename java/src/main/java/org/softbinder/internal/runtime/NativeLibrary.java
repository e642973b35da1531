package org.softbinder.internal.runtime;

import android.os.Parcel;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.CodeSource;
import java.util.Objects;

/** Loads {@code libbinder_ndk.so}. Each class with native methods has it do so first. */
final class NativeLibrary {
    static {
        checkClassPath();
        try {
            loadFrom(path());
        } catch (IOException failure) {
            throw new UncheckedIOException(failure);
        }
    }

    private NativeLibrary() {}

    /** The class's initializer does the work. */
    static void load() {}

    private static void checkClassPath() {
        CodeSource found = Parcel.class.getProtectionDomain().getCodeSource();
        if (!Objects.equals(found, NativeLibrary.class.getProtectionDomain().getCodeSource())) {
            throw new LinkageError(
                    "softbinder's jar must come first on the class path, but Android's classes come from " + found);
        }
    }

    /** A copy that an app's own C++ has loaded comes first, so that the process has one connection. */
    private static Path path() throws IOException {
        byte[] mappings = Files.readAllBytes(Path.of("/proc/self/maps"));
        for (String mapping : new String(mappings, StandardCharsets.UTF_8).split("\n")) {
            if (mapping.endsWith("/" + NativeFiles.LIBRARY)) {
                return Path.of(mapping.substring(mapping.indexOf('/')));
            }
        }
        return NativeFiles.get(NativeFiles.LIBRARY);
    }

    @SuppressWarnings("restricted")
    private static void loadFrom(Path library) throws IOException {
        System.load(library.toString());
        try (InputStream text = NativeLibrary.class.getResourceAsStream("version")) {
            String version = new String(text.readAllBytes(), StandardCharsets.UTF_8).strip();
            if (!version.equals(version())) {
                throw new UnsatisfiedLinkError(
                        library + " is of softbinder " + version() + ", but the jar is of " + version);
            }
        }
        register(Upcalls.class);
    }

    private static native String version();

    private static native void register(Class<?> upcalls);
}
