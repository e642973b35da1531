import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.function.BooleanSupplier;

/** What this JVM holds. */
final class Usage {
    private Usage() {}

    /** Private resident memory. It shows native leaks if the heap has a fixed size and is touched. */
    static long bytesAfterCollection() {
        System.gc();
        try {
            String status = Files.readString(Path.of("/proc/self/status"));
            return 1024 * Long.parseLong(status.replaceAll("(?s).*RssAnon:\\s*(\\d+).*", "$1"));
        } catch (IOException failure) {
            throw new UncheckedIOException(failure);
        }
    }

    /** Collects garbage until the condition holds. The test's timeout ends the wait. */
    static void collectUntil(BooleanSupplier condition) throws InterruptedException {
        while (!condition.getAsBoolean()) {
            System.gc();
            Thread.sleep(20);
        }
    }
}
