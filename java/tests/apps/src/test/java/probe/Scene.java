package probe;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNotNull;
import static org.junit.jupiter.api.Assertions.assertTrue;

import android.content.ComponentName;
import android.content.Intent;
import android.content.ServiceConnection;
import android.os.IBinder;
import android.os.Looper;
import android.os.RemoteException;
import android.os.ServiceManager;
import android.os.SystemClock;
import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.nio.file.Path;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.function.Executable;
import org.softbinder.App;
import org.softbinder.AppExtension;

/** Two apps of probes, and the journal that they write to. */
abstract class Scene {
    static final Path PROBE = Path.of("manifests/probe.xml");
    static final Path OTHER = Path.of("manifests/other.xml");

    @RegisterExtension
    final AppExtension apps = new AppExtension(PROBE, OTHER);

    final Journal journal = new Journal();
    App app;

    @BeforeEach
    void publishJournal(App started) {
        app = started;
        ServiceManager.addService("journal", journal);
    }

    Intent own(Class<?> service) {
        return new Intent(app.context(), service);
    }

    static Intent ofOther(Class<?> service) {
        return new Intent().setClassName("com.example.other", service.getName());
    }

    IProbe bind(Intent intent) {
        return IProbe.Stub.asInterface(app.bindService(intent));
    }

    static <T> T next(BlockingQueue<T> queue) {
        try {
            T item = queue.poll(2, TimeUnit.MINUTES);
            assertNotNull(item, "nothing came");
            return item;
        } catch (InterruptedException interrupt) {
            throw new AssertionError(interrupt);
        }
    }

    static void waitUntil(String what, BooleanSupplier condition) {
        long deadline = SystemClock.uptimeMillis() + TimeUnit.MINUTES.toMillis(2);
        while (!condition.getAsBoolean()) {
            assertTrue(SystemClock.uptimeMillis() < deadline, what);
            SystemClock.sleep(10);
        }
    }

    /** All that this JVM and its children print during {@code work}. */
    static String printedBy(Executable work) throws Throwable {
        ByteArrayOutputStream printed = new ByteArrayOutputStream();
        PrintStream out = System.out;
        PrintStream err = System.err;
        try (PrintStream both = new PrintStream(printed)) {
            System.setOut(both);
            System.setErr(both);
            work.execute();
        } finally {
            System.setOut(out);
            System.setErr(err);
        }
        return printed.toString();
    }

    static void assertContains(String part, String text) {
        assertTrue(text.contains(part), () -> "\"" + part + "\" is not in: " + text);
    }

    static final class Journal extends IJournal.Stub {
        private final BlockingQueue<String> entries = new LinkedBlockingQueue<>();

        @Override
        public void add(String entry) {
            entries.add(entry);
        }

        void expect(String... wanted) {
            for (String entry : wanted) {
                assertEquals(entry, next(entries));
            }
        }
    }

    /** A connection that keeps a journal of its own. */
    static final class Client implements ServiceConnection {
        final Journal heard = new Journal();
        volatile IProbe probe;

        @Override
        public void onServiceConnected(ComponentName name, IBinder service) {
            probe = IProbe.Stub.asInterface(service);
            note("connected");
        }

        @Override
        public void onServiceDisconnected(ComponentName name) {
            note("disconnected");
        }

        @Override
        public void onBindingDied(ComponentName name) {
            note("died");
        }

        @Override
        public void onNullBinding(ComponentName name) {
            note("null");
        }

        int pid() throws RemoteException {
            return probe.observe("").getInt("pid");
        }

        private void note(String entry) {
            heard.add(Looper.getMainLooper().isCurrentThread() ? entry : entry + " off the main thread");
        }
    }
}
