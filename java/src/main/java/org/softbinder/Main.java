package org.softbinder;

import java.io.IOException;
import java.util.List;
import org.softbinder.internal.runtime.Program;

/** Runs the {@code softbinder} program that the jar carries, as in {@code java -jar softbinder.jar aidl --help}. */
public final class Main {
    private Main() {}

    /** A failure exits with the program's code. It throws instead inside a build tool's JVM, which must live on. */
    public static void main(String[] arguments) throws IOException, InterruptedException {
        ProcessBuilder command = new ProcessBuilder(Program.path().toString()).inheritIO();
        command.command().addAll(List.of(arguments));
        Process program = command.start();
        Thread ending = new Thread(() -> {
            program.destroy();
            program.onExit().join();
        });
        Runtime.getRuntime().addShutdownHook(ending);
        int code = program.waitFor();
        if (code != 0 && Main.class.getClassLoader() == ClassLoader.getSystemClassLoader()) {
            System.exit(code);
        } else if (code != 0) {
            throw new IOException("`softbinder " + String.join(" ", arguments) + "` has failed with code " + code);
        }
    }
}
