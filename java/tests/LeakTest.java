import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertTrue;

import android.os.Binder;
import android.os.Parcel;
import java.util.function.Predicate;
import org.json.JSONArray;
import org.json.JSONObject;
import org.junit.Test;
import org.softbinder.internal.runtime.AndroidRuntime;

/** The properties {@code calls} and {@code binders} say how many to send. */
public class LeakTest {
    /** What the JIT, and tables that keep their largest size, may add: 2 bytes for each of a million calls. */
    private static final long SLACK = 2 << 20;

    private static final int WARM_UP = 10_000;

    /** What the driver holds for the two JVMs. */
    private record Counts(int nodes, int references, long bufferBytes) {
        boolean isWithin(Counts other) {
            return nodes <= other.nodes && references <= other.references && bufferBytes <= other.bufferBytes;
        }
    }

    private record Sample(Counts counts, long clientBytes, long serverBytes) {}

    @Test(timeout = 800_000)
    public void memoryAndTheDriversCountsGoBackToWhereTheyBegan() throws Exception {
        int calls = Integer.getInteger("calls");
        int binders = Integer.getInteger("binders");
        try (Peer peer = new Peer()) {
            Counts idle = sample(peer).counts;
            assertTrue(idle.toString(), idle.nodes > 0 && idle.references > 0);
            send(peer, WARM_UP, WARM_UP);
            Sample before = settle(peer, now -> now.counts.isWithin(idle));
            send(peer, calls, binders);
            Sample after = settle(peer, now -> now.counts.isWithin(idle)
                    && now.clientBytes < before.clientBytes + SLACK
                    && now.serverBytes < before.serverBytes + SLACK);
            System.out.printf(
                    "leaks: after %d calls and %d binders each way, %s, from %s; client %+d KiB, server %+d KiB%n",
                    calls, binders, after.counts, idle,
                    (after.clientBytes - before.clientBytes) / 1024, (after.serverBytes - before.serverBytes) / 1024);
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

    /** Each release takes a collection on one side, and then one on the other. */
    private static Sample settle(Peer peer, Predicate<Sample> isSettled) throws Exception {
        long deadline = System.nanoTime() + 120_000_000_000L;
        for (int inARow = 0; ; Thread.sleep(100)) {
            Sample now = sample(peer);
            inARow = isSettled.test(now) ? inARow + 1 : 0;
            if (inARow == 3) {
                return now;
            }
            assertTrue("it stays at " + now, inARow > 0 || System.nanoTime() < deadline);
        }
    }

    private static Sample sample(Peer peer) throws Exception {
        Parcel reply = peer.call(Peer.Method.USAGE, data -> {});
        long serverBytes = reply.readLong();
        reply.recycle();
        Binder.flushPendingCommands();
        return new Sample(counts(peer), Usage.bytesAfterCollection(), serverBytes);
    }

    private static Counts counts(Peer peer) throws Exception {
        ProcessBuilder command = new ProcessBuilder(AndroidRuntime.program().toString(), "state", "--json");
        Process process = command.redirectError(ProcessBuilder.Redirect.INHERIT).start();
        JSONObject state = new JSONObject(new String(process.getInputStream().readAllBytes()));
        int nodes = 0;
        int references = 0;
        long bufferBytes = 0;
        for (long pid : new long[] {ProcessHandle.current().pid(), peer.process.pid()}) {
            nodes += ofProcess(state.getJSONArray("nodes"), pid).length();
            JSONObject opened = ofProcess(state.getJSONArray("processes"), pid).getJSONObject(0);
            references += opened.getJSONArray("references").length();
            bufferBytes += opened.getJSONObject("area").getLong("used");
        }
        return new Counts(nodes, references, bufferBytes);
    }

    private static JSONArray ofProcess(JSONArray all, long pid) throws Exception {
        JSONArray found = new JSONArray();
        for (int index = 0; index < all.length(); index++) {
            if (all.getJSONObject(index).optLong("pid") == pid) {
                found.put(all.get(index));
            }
        }
        return found;
    }
}
