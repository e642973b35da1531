import java.lang.management.ManagementFactory;
import java.util.function.BooleanSupplier;

/** What this JVM holds. */
@SuppressWarnings("restricted")
final class Usage {
    static {
        System.loadLibrary("app");
    }

    private Usage() {}

    /** What is in use on Java's heap and on C's. */
    static long bytesAfterCollection() {
        System.gc();
        long onHeap = ManagementFactory.getMemoryPoolMXBeans().stream()
                .filter(pool -> pool.getCollectionUsage() != null)
                .mapToLong(pool -> pool.getCollectionUsage().getUsed())
                .sum();
        return onHeap + mallocBytes();
    }

    /** Collects garbage until the condition holds. The test's timeout ends the wait. */
    static void collectUntil(BooleanSupplier condition) throws InterruptedException {
        while (!condition.getAsBoolean()) {
            System.gc();
            Thread.sleep(20);
        }
    }

    private static native long mallocBytes();
}
