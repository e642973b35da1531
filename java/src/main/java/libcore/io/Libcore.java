package libcore.io;

/** The system calls behind {@link android.system.Os}, without the guard that needs Android's own JDK. */
public final class Libcore {
    public static final Os rawOs = new Linux();
    public static volatile Os os = rawOs;

    private Libcore() {}

    public static Os getOs() {
        return os;
    }

    public static synchronized boolean compareAndSetOs(Os expect, Os update) {
        boolean isExpected = os == expect;
        if (isExpected) {
            os = update;
        }
        return isExpected;
    }
}
