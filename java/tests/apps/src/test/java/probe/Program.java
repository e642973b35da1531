package probe;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;

/** A program that a test runs by itself, until it is closed. */
final class Program implements AutoCloseable {
    private final Process process;
    private final BlockingQueue<String> lines = new LinkedBlockingQueue<>();

    /** {@code socket} is null for a program that is to have no daemon. */
    Program(Path socket, String... words) throws IOException {
        ProcessBuilder command = new ProcessBuilder(words).redirectErrorStream(true);
        command.environment().compute("SOFTBINDER_SOCKET", (key, old) -> socket == null ? null : socket.toString());
        process = command.start();
        new Thread(() -> process.inputReader(StandardCharsets.UTF_8).lines().forEach(lines::add)).start();
    }

    /** A JVM that is killed leaves its files in {@code temporary}. */
    static Program java(Path socket, Path temporary, Class<?> main) throws IOException {
        String java = Path.of(System.getProperty("java.home"), "bin", "java").toString();
        return new Program(socket, java, "-XX:TieredStopAtLevel=1", "-Djava.io.tmpdir=" + temporary,
                "-cp", System.getProperty("java.class.path"), main.getName());
    }

    ProcessHandle handle() {
        return process.toHandle();
    }

    void waitForLine(String part) {
        for (String line = ""; !line.contains(part); line = Scene.next(lines)) {
            System.out.print(line.isEmpty() ? "" : line + "\n");
        }
    }

    void expectSuccess() throws InterruptedException {
        assertTrue(process.waitFor(2, TimeUnit.MINUTES));
        assertEquals(0, process.exitValue(), lines::toString);
    }

    @Override
    public void close() {
        process.toHandle().destroyForcibly();
        process.onExit().join();
    }
}
