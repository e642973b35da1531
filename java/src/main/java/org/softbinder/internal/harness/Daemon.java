package org.softbinder.internal.harness;

import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;
import org.softbinder.internal.runtime.AndroidRuntime;

/** The daemon of this JVM. A process has one connection, so all its Apps share it. */
final class Daemon {
    static final String SOCKET_VARIABLE = "SOFTBINDER_SOCKET";
    /** A socket's path has at most 107 bytes, and a build tool's temporary folder can be deep. */
    private static final int LONGEST_PARENT = 60;

    private Daemon() {}

    /** Connects to the daemon that the environment names, or else to a new one that ends with this JVM. */
    static synchronized Path connect() {
        if (AndroidRuntime.socket() == null) {
            String named = System.getenv().getOrDefault(SOCKET_VARIABLE, "");
            try {
                AndroidRuntime.connect(named.isEmpty() ? start() : Path.of(named).toAbsolutePath());
            } catch (IOException failure) {
                throw new UncheckedIOException("cannot start softbinder's daemon", failure);
            }
        }
        return AndroidRuntime.socket();
    }

    private static Path start() throws IOException {
        String parent = new File(System.getProperty("java.io.tmpdir")).getAbsolutePath();
        Path folder = Files.createTempDirectory(Path.of(parent.length() > LONGEST_PARENT ? "/tmp" : parent), "softbinder-");
        Path socket = folder.resolve("socket");
        ProcessBuilder command =
                new ProcessBuilder(AndroidRuntime.program().toString(), "daemon", "--until-eof", "--socket", socket.toString());
        // That of the framework's classes.
        command.environment().putIfAbsent("SOFTBINDER_ANDROID", "14");
        command.environment().remove("NOTIFY_SOCKET");
        Process daemon = command.start();
        Runtime.getRuntime().addShutdownHook(new Thread(() -> stop(daemon, folder)));

        // It prints one line once it serves, and nothing if it fails.
        if (daemon.getInputStream().read() < 0) {
            throw new IllegalStateException(
                    "softbinder's daemon did not start: " + new String(daemon.getErrorStream().readAllBytes()).strip());
        }
        Echo.start("daemon", daemon.getErrorStream(), () -> System.err);
        return socket;
    }

    private static void stop(Process daemon, Path folder) {
        try {
            daemon.getOutputStream().close();
            daemon.waitFor(5, TimeUnit.SECONDS);
        } catch (IOException | InterruptedException ignored) {
            // The daemon sees the end of its input when this JVM is gone.
        }
        Folders.delete(folder);
    }
}
