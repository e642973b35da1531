package probe;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import android.os.Bundle;
import android.os.DeadObjectException;
import android.os.Handler;
import android.os.Looper;
import android.os.Message;
import android.os.Messenger;
import android.os.ParcelFileDescriptor;
import android.os.Process;
import android.os.RemoteException;
import android.os.SystemClock;
import java.io.File;
import java.io.InputStream;
import java.io.OutputStream;
import java.time.Duration;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import org.junit.jupiter.api.Test;
import org.softbinder.App;
import org.softbinder.Calls;
import org.softbinder.Fault;
import org.softbinder.InjectedFault;

class ProcessTest extends Scene {
    @Test
    void aChildIsLikeTheTestsJvmAndItsOutputIsTheTests() throws Throwable {
        IProbe remote = bind(own(Probe.Remote.class));
        int pid = app.pid(":remote").getAsInt();
        String printed = printedBy(() -> {
            Bundle seen = remote.observe("");
            assertEquals(Process.myUid(), seen.getInt("uid"));
            assertEquals("com.example.probe:remote", seen.getString("process"));
            assertArrayEquals(new String[] {"com.example.probe", "com.example.probe:remote"}, seen.getStringArray("processes"));
            assertEquals("given set", seen.getString("properties"));
            assertTrue(seen.getBoolean("created"));
            remote.throwUncarriable();
            app.close();
        });
        assertContains("[com.example.probe:remote] observed by pid " + pid, printed);
        assertContains("ArithmeticException: Binder cannot carry this", printed);
        assertTrue(ProcessHandle.of(pid).isEmpty());
    }

    @Test
    void onewayCallsAndDescriptorsCrossToAChild() throws Exception {
        IProbe remote = bind(own(Probe.Remote.class));
        journal.expect("create", "bind");
        for (int number = 0; number < 200; number++) {
            remote.note(number);
        }
        for (int number = 0; number < 200; number++) {
            journal.expect("note " + number);
        }

        ParcelFileDescriptor[] pipe = ParcelFileDescriptor.createPipe();
        try (OutputStream out = new ParcelFileDescriptor.AutoCloseOutputStream(pipe[1])) {
            out.write("《雪国》".getBytes(UTF_8));
        }
        try (ParcelFileDescriptor source = pipe[0];
                InputStream stored = new ParcelFileDescriptor.AutoCloseInputStream(remote.store(source, "title"))) {
            assertEquals("《雪国》", new String(stored.readAllBytes(), UTF_8));
        }
        // All processes of an app have the same files, until the end.
        File file = new File(app.context().getFilesDir(), "title");
        assertTrue(file.exists());
        app.close();
        assertFalse(file.exists());
    }

    @Test
    void aKotlinServiceAnswersAMessenger() throws RemoteException {
        BlockingQueue<Integer> sums = new LinkedBlockingQueue<>();
        Message request = Message.obtain(null, 0, 20, 22);
        request.replyTo = new Messenger(new Handler(Looper.getMainLooper(), answer -> sums.add(answer.what)));
        new Messenger(app.bindService(own(MessengerService.class))).send(request);
        assertEquals(42, next(sums));
    }

    @Test
    void aCrashInOnCreateIsTheCauseOfTheFailedBinding() throws Throwable {
        String printed = printedBy(() -> {
            for (Class<?> broken : new Class<?>[] {Probe.Broken.class, Probe.BrokenLocal.class}) {
                IllegalStateException failure = assertThrows(IllegalStateException.class, () -> app.bindService(own(broken)));
                assertContains("in on_create of com.example.probe/" + broken.getName(), failure.getMessage());
                assertInstanceOf(ArithmeticException.class, failure.getCause());
            }
            app.close();
        });
        assertContains("[com.example.probe:remote] FATAL EXCEPTION: main", printed);
    }

    @Test
    void aCrashOfTheTestsMainThreadFailsTheClose() throws Throwable {
        printedBy(() -> {
            bind(own(Probe.Local.class)).crashMainThread();
            journal.expect("create", "bind", "create", "bind");
            assertInstanceOf(ArithmeticException.class, assertThrows(IllegalStateException.class, app::close).getCause());
        });
    }

    @Test
    @SuppressWarnings("try")
    void faultsStrikeWhileTheyAreInForce() throws RemoteException {
        IProbe remote = bind(own(Probe.Remote.class));
        Calls stops = Calls.on(IProbe.class).method("stopSelf");
        try (InjectedFault second = app.inject(Fault.dead(stops.nth(2)))) {
            remote.stopSelf(1);
            assertThrows(DeadObjectException.class, () -> remote.stopSelf(1));
            remote.stopSelf(1);
            assertEquals(1, second.hits());
        }
        try (InjectedFault late = app.inject(Fault.delay(stops, Duration.ofMillis(100)))) {
            long start = SystemClock.uptimeMillis();
            remote.stopSelf(1);
            assertTrue(SystemClock.uptimeMillis() - start >= 99);
        }
        for (Fault fault : new Fault[] {Fault.tooLarge(Calls.on("IProbe")), Fault.freeze(":remote"), Fault.shrink(":remote", 4096)}) {
            try (InjectedFault failing = app.inject(fault)) {
                assertThrows(RemoteException.class, () -> remote.observe("x".repeat(8192)));
            }
            assertFalse(remote.stopSelf(1));
        }
    }

    @Test
    void stateShowsAChildUnderItsName() throws Exception {
        bind(own(Probe.Remote.class));
        try (Program state = new Program(app.socket(), "softbinder", "state")) {
            state.waitForLine("probe:remote:" + app.pid(":remote").getAsInt());
            state.expectSuccess();
        }
    }

    @Test
    void mistakesAreNamed() {
        assertContains("com.example.probe:remote", assertThrows(IllegalArgumentException.class, () -> app.kill(":remot")).getMessage());
        assertThrows(IllegalArgumentException.class, () -> app.kill("com.example.probe"));
        assertThrows(IllegalArgumentException.class, () -> Calls.on(IProbe.class).method("absent"));
        assertContains("another App", assertThrows(IllegalStateException.class, () -> App.start(OTHER)).getMessage());
    }
}
