package bench;

import android.os.IBinder;
import android.os.RemoteException;
import android.os.ServiceManager;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.util.Arrays;
import java.util.stream.Collectors;

/**
 * The small call in Java: {@code Calls server} and {@code Calls client}. Both are parties
 * (src/party.rs), and the client's loop is that of src/load.rs.
 */
public final class Calls {
    private static final String NAME = "bench";

    /** Lets the JIT compile both sides before the first turn. */
    private static final long WARM_UP_MILLIS = 3000;

    private final IBench bench = IBench.Stub.asInterface(ServiceManager.getService(NAME));
    private long[] nanoseconds = new long[1 << 16];
    private int count;

    private Calls() {}

    public static void main(String[] arguments) throws IOException, RemoteException {
        BufferedReader orders = new BufferedReader(new InputStreamReader(System.in));
        if (arguments[0].equals("server")) {
            ServiceManager.addService(NAME, new Echo());
            System.out.println(ProcessHandle.current().pid());
            orders.readLine();
            return;
        }
        Calls calls = new Calls();
        calls.run(WARM_UP_MILLIS);
        System.out.println(ProcessHandle.current().pid());
        for (String order; (order = orders.readLine()) != null; ) {
            String[] words = order.split(" ");
            System.out.println(switch (words[0]) {
                case "run" -> Integer.toString(calls.run(Long.parseLong(words[1])));
                case "samples" -> calls.samples();
                default -> throw new IllegalArgumentException("a client takes no such order: " + order);
            });
        }
    }

    private int run(long millis) throws RemoteException {
        byte[] small = new byte[64];
        Arrays.fill(small, (byte) 0x5a);
        count = 0;
        long last = System.nanoTime();
        for (long end = last + millis * 1_000_000; last < end; ) {
            if (!Arrays.equals(bench.echo(small), small)) {
                throw new AssertionError("the echo differs");
            }
            long now = System.nanoTime();
            if (count == nanoseconds.length) {
                nanoseconds = Arrays.copyOf(nanoseconds, 2 * count);
            }
            nanoseconds[count++] = now - last;
            last = now;
        }
        return count;
    }

    private String samples() {
        return Arrays.stream(nanoseconds, 0, count).mapToObj(Long::toString).collect(Collectors.joining(" "));
    }

    /** The other methods are not called. */
    static final class Echo extends IBench.Stub {
        @Override
        public byte[] echo(byte[] data) {
            return data;
        }

        @Override
        public IBench open() {
            throw new UnsupportedOperationException();
        }

        @Override
        public int consume(byte[] data) {
            throw new UnsupportedOperationException();
        }

        @Override
        public void post(byte[] data) {
            throw new UnsupportedOperationException();
        }

        @Override
        public void awaitPosts(long total) {
            throw new UnsupportedOperationException();
        }

        @Override
        public void setPaused(boolean paused) {
            throw new UnsupportedOperationException();
        }

        @Override
        public IBinder[] trade(IBinder[] objects) {
            throw new UnsupportedOperationException();
        }
    }
}
