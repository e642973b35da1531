package org.softbinder.internal.runtime;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;

/** The native library and the {@code softbinder} program, which the jar carries. */
final class NativeFiles {
    /** Names a folder that has both, in place of the jar's. */
    static final String FOLDER_PROPERTY = "softbinder.native.dir";

    static final String LIBRARY = "libbinder_ndk.so";
    static final String PROGRAM = "softbinder";

    private static final String GIVEN_FOLDER = System.getProperty(FOLDER_PROPERTY);
    private static Path folder;

    private NativeFiles() {}

    /** Unpacks the file at the first request. It lasts as long as this JVM. */
    static synchronized Path get(String name) {
        if (GIVEN_FOLDER != null) {
            Path file = Path.of(GIVEN_FOLDER, name).toAbsolutePath();
            if (!Files.isRegularFile(file)) {
                throw new IllegalStateException("the folder that " + FOLDER_PROPERTY + " names lacks " + file);
            }
            return file;
        }
        try {
            if (folder == null) {
                folder = Files.createTempDirectory("softbinder-").toAbsolutePath();
                folder.toFile().deleteOnExit();
            }
            Path file = folder.resolve(name);
            if (!Files.exists(file)) {
                unpack(name, file);
            }
            return file;
        } catch (IOException failure) {
            throw new UncheckedIOException("cannot unpack " + name + " into java.io.tmpdir", failure);
        }
    }

    private static void unpack(String name, Path file) throws IOException {
        String platform = System.getProperty("os.name") + " on " + System.getProperty("os.arch");
        String resource = "linux-" + System.getProperty("os.arch") + "/" + name;
        try (InputStream bytes = NativeFiles.class.getResourceAsStream(resource)) {
            if (bytes == null || !platform.startsWith("Linux")) {
                throw new IllegalStateException("this jar of softbinder has no " + name + " for " + platform
                        + "; it runs on Linux, on the kind of CPU where it was built");
            }
            file.toFile().deleteOnExit();
            Files.copy(bytes, file);
        } catch (IOException failure) {
            Files.deleteIfExists(file);
            throw failure;
        }
        Files.setPosixFilePermissions(file, PosixFilePermissions.fromString("r-x------"));
        if (!Files.isExecutable(file)) {
            throw new IllegalStateException(file.getParent()
                    + " is on a file system that runs no programs; set java.io.tmpdir to another folder");
        }
    }
}
