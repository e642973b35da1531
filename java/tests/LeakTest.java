import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertTrue;

import android.os.Binder;
import android.os.Parcel;
import java.io.IOException;
import java.util.regex.Pattern;
import org.junit.Test;
import org.softbinder.internal.runtime.AndroidRuntime;

/** The properties {@code calls} and {@code binders} say how many to send. */
public class LeakTest {
    /** What the JIT and the allocator may add. A leak of 8 bytes in each of a million calls exceeds it. */
    private static final long SLACK = 4 << 20;

    private static final int WARM_UP_CALLS = 20_000;
    private static final int WARM_UP_BINDERS = 10_000;

    @Test(timeout = 800_000)
    public void memoryAndTheDriversCountsGoBackToWhereTheyBegan() throws Exception {
        int calls = Integer.getInteger("calls");
        int binders = Integer.getInteger("binders");
        try (Peer peer = new Peer()) {
            String idle = driverCounts(peer);
            // The first round sizes the allocator's arenas for the binders that wait for a collection.
            send(peer, WARM_UP_CALLS, WARM_UP_BINDERS);
            awaitCounts(peer, idle);
            long[] before = {Usage.bytesAfterCollection(), bytesOf(peer)};
            send(peer, calls, binders);
            awaitCounts(peer, idle);
            long[] growth = {Usage.bytesAfterCollection() - before[0], bytesOf(peer) - before[1]};

            System.out.println("leaks: after " + calls + " calls and " + binders + " binders each way: " + idle
                    + " as before; client " + growth[0] / 1024 + " KiB, server " + growth[1] / 1024 + " KiB more");
            assertTrue(growth[0] < SLACK && growth[1] < SLACK);
        }
    }

    private static void send(Peer peer, int calls, int binders) throws Exception {
        for (int call = 0; call < calls; call++) {
            Parcel reply = peer.call(Peer.Method.ECHO, data -> data.writeString("a title"));
            assertEquals("a title", reply.readString());
            reply.recycle();
        }
        for (int binder = 0; binder < binders; binder++) {
            Parcel reply = peer.call(Peer.Method.NEW_BINDER, data -> data.writeStrongBinder(new Binder()));
            reply.readStrongBinder().linkToDeath(() -> {}, 0);
            reply.recycle();
        }
    }

    private static void awaitCounts(Peer peer, String expected) throws Exception {
        long deadline = System.nanoTime() + 120_000_000_000L;
        while (!driverCounts(peer).equals(expected) && System.nanoTime() < deadline) {
            Thread.sleep(100);
        }
        assertEquals(expected, driverCounts(peer));
    }

    private static long bytesOf(Peer peer) throws Exception {
        Parcel reply = peer.call(Peer.Method.USAGE, data -> {});
        long bytes = reply.readLong();
        reply.recycle();
        return bytes;
    }

    /** The counts of the two JVMs, after both have collected their garbage. */
    private static String driverCounts(Peer peer) throws Exception {
        bytesOf(peer);
        System.gc();
        Binder.flushPendingCommands();
        String state = state();
        String ours = "\"pid\":(" + ProcessHandle.current().pid() + "|" + peer.process.pid() + "),";
        return count(state, ours + "\"process\":\\d+,\"services\"") + " nodes, "
                + count(state, "\"handle\":") + " references, "
                + count(state, "\"used\":[1-9]") + " areas in use";
    }

    private static long count(String text, String pattern) {
        return Pattern.compile(pattern).matcher(text).results().count();
    }

    private static String state() throws IOException {
        ProcessBuilder command = new ProcessBuilder(AndroidRuntime.program().toString(), "state", "--json");
        return new String(command.redirectError(ProcessBuilder.Redirect.INHERIT).start().getInputStream().readAllBytes());
    }
}
