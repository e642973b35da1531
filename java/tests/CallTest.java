import static org.junit.Assert.*;

import android.os.Binder;
import android.os.Bundle;
import android.os.DeadObjectException;
import android.os.IBinder;
import android.os.Parcel;
import android.os.ParcelFileDescriptor;
import android.os.Process;
import android.os.ResultReceiver;
import android.os.SharedMemory;
import android.os.SystemProperties;
import android.os.TransactionTooLargeException;
import android.system.OsConstants;
import java.io.InputStream;
import java.io.OutputStream;
import java.lang.ref.WeakReference;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.NoSuchElementException;
import java.util.concurrent.CompletableFuture;
import org.junit.AfterClass;
import org.junit.BeforeClass;
import org.junit.Rule;
import org.junit.Test;
import org.junit.rules.Timeout;

public class CallTest {
    private static Peer peer;

    @Rule public final Timeout timeout = Timeout.seconds(120);

    @BeforeClass
    public static void start() throws Exception {
        peer = new Peer();
    }

    @AfterClass
    public static void stop() throws Exception {
        peer.close();
    }

    @Test
    public void theStandardQueriesAreAnswered() throws Exception {
        assertTrue(peer.binder.pingBinder());
        assertEquals(Peer.DESCRIPTOR, peer.binder.getInterfaceDescriptor());
        assertEquals("test.IExtension", peer.binder.getExtension().getInterfaceDescriptor());
        assertFalse(peer.binder.transact(999, Parcel.obtain(), Parcel.obtain(), 0));

        ParcelFileDescriptor[] pipe = ParcelFileDescriptor.createPipe();
        peer.binder.dump(pipe[1].getFileDescriptor(), new String[] {"all"});
        pipe[1].close();
        try (InputStream dump = new ParcelFileDescriptor.AutoCloseInputStream(pipe[0])) {
            assertEquals("dump of all", new String(dump.readAllBytes()));
        }
    }

    @Test
    public void aBinderComesBackAsTheSameObject() throws Exception {
        Binder own = new Binder();
        IBinder[] sent = {own, peer.binder, null};
        Parcel reply = peer.call(Peer.Method.ECHO, data -> data.writeBinderArray(sent));
        assertArrayEquals(sent, reply.createBinderArray());
        reply.recycle();
    }

    @Test
    public void aBinderIsCollectedOnceNobodyHoldsIt() throws Exception {
        List<WeakReference<Binder>> sent = new ArrayList<>();
        peer.call(Peer.Method.ECHO, data -> {
            Binder own = new Binder();
            sent.add(new WeakReference<>(own));
            data.writeStrongBinder(own);
        }).recycle();
        Usage.collectUntil(() -> peer.binder.pingBinder() && sent.get(0).get() == null);
    }

    @Test
    public void aServiceKnowsItsCaller() throws Exception {
        long token = Binder.setCallingWorkSourceUid(77);
        Parcel reply = peer.call(Peer.Method.IDENTITY, data -> {});
        Binder.restoreCallingWorkSource(token);
        int[] seen = {reply.readInt(), reply.readInt(), reply.readInt(), reply.readInt(), reply.readInt()};
        int pid = Process.myPid();
        assertArrayEquals(new int[] {pid, (int) peer.process.pid(), pid, Process.myUid(), 77}, seen);
        assertThrows(IllegalStateException.class, Binder::getCallingUidOrThrow);
    }

    @Test
    public void poolThreadsHaveANameAndAClassLoader() throws Exception {
        Parcel reply = peer.call(Peer.Method.THREAD, data -> {});
        assertTrue(reply.readString().startsWith("Binder:" + peer.process.pid() + "_"));
        assertTrue(reply.readBoolean());
    }

    @Test
    public void onlyBindersOwnExceptionsReachTheCaller() throws Exception {
        Exception carried = assertThrows(IllegalStateException.class, () -> peer.call(Peer.Method.THROW, data -> {
            data.writeBoolean(true);
            data.writeString("😀");
        }));
        assertEquals("😀", carried.getMessage());
        Parcel reply = peer.call(Peer.Method.THROW, data -> {
            data.writeBoolean(false);
            data.writeString("this one is only logged");
        });
        assertEquals(0, reply.dataSize());
    }

    @Test
    public void aNestedCallRunsOnTheCallersThreadAndAOnewayCallDoesNot() throws Exception {
        for (int sentFlags : new int[] {0, IBinder.FLAG_ONEWAY}) {
            CompletableFuture<Thread> thread = new CompletableFuture<>();
            Binder callback = new Binder() {
                @Override
                protected boolean onTransact(int code, Parcel data, Parcel reply, int flags) {
                    return thread.complete((flags & FLAG_ONEWAY) == sentFlags ? Thread.currentThread() : null);
                }
            };
            peer.call(Peer.Method.CALL_BACK, data -> {
                data.writeStrongBinder(callback);
                data.writeInt(sentFlags);
            });
            assertNotNull(thread.get());
            assertEquals(sentFlags == 0, thread.get() == Thread.currentThread());
        }
    }

    @Test
    public void aParcelThatDoesNotFitThrows() {
        assertThrows(TransactionTooLargeException.class,
                () -> peer.call(Peer.Method.ECHO, data -> data.writeByteArray(new byte[2 << 20])));
    }

    @Test
    public void repliesThatAreKeptTakeNoRoom() throws Exception {
        List<Parcel> kept = new ArrayList<>();
        for (int round = 0; round < 8; round++) {
            kept.add(peer.call(Peer.Method.ECHO, data -> data.writeByteArray(new byte[300_000])));
        }
        kept.forEach(reply -> assertEquals(300_000, reply.createByteArray().length));
    }

    @Test
    public void aPipeEndsAsSoonAsItsWritersAreClosedAndRecycled() throws Exception {
        ParcelFileDescriptor[] pipe = ParcelFileDescriptor.createReliablePipe();
        Parcel reply = peer.call(Peer.Method.ECHO,
                data -> pipe[1].writeToParcel(data, Bundle.PARCELABLE_WRITE_RETURN_VALUE));
        ParcelFileDescriptor writer = ParcelFileDescriptor.CREATOR.createFromParcel(reply);
        reply.recycle();
        try (OutputStream out = new ParcelFileDescriptor.AutoCloseOutputStream(writer)) {
            out.write("through".getBytes());
        }
        try (InputStream in = new ParcelFileDescriptor.AutoCloseInputStream(pipe[0])) {
            assertEquals("through", new String(in.readAllBytes()));
        }
    }

    @Test
    public void memoryIsSharedUntilItIsProtected() throws Exception {
        try (SharedMemory memory = SharedMemory.create("frame", 1 << 20)) {
            ByteBuffer bytes = memory.mapReadOnly();
            peer.call(Peer.Method.FILL_MEMORY, data -> memory.writeToParcel(data, 0));
            assertEquals(42, bytes.get((1 << 20) - 1));
            SharedMemory.unmap(bytes);
            assertThrows(IndexOutOfBoundsException.class, () -> bytes.get(0));

            assertTrue(memory.setProtect(OsConstants.PROT_READ));
            assertFalse(memory.setProtect(OsConstants.PROT_READ | OsConstants.PROT_WRITE));
            assertThrows(SecurityException.class,
                    () -> peer.call(Peer.Method.FILL_MEMORY, data -> memory.writeToParcel(data, 0)));
        }
    }

    @Test
    public void aResultReceiverIsCalled() throws Exception {
        CompletableFuture<String> result = new CompletableFuture<>();
        ResultReceiver receiver = new ResultReceiver(null) {
            @Override
            protected void onReceiveResult(int code, Bundle extras) {
                result.complete(code + " " + extras.getString("title"));
            }
        };
        peer.call(Peer.Method.SEND_RESULT, data -> {
            receiver.writeToParcel(data, 0);
            data.writeBundle(Bundle.forPair("title", "龙族"));
        });
        assertEquals("7 龙族", result.get());
    }

    @Test
    public void processesShareTheirProperties() throws Exception {
        SystemProperties.set("debug.books", "3");
        assertEquals("3", peer.call(Peer.Method.PROPERTY, data -> data.writeString("debug.books")).readString());
    }

    @Test
    public void aDeathReachesTheRecipientsThatAreStillLinked() throws Exception {
        try (Peer victim = new Peer()) {
            CompletableFuture<IBinder> died = new CompletableFuture<>();
            IBinder.DeathRecipient unlinked = () -> died.complete(null);
            IBinder.DeathRecipient linked = new IBinder.DeathRecipient() {
                @Override
                public void binderDied() {}

                @Override
                public void binderDied(IBinder who) {
                    died.complete(who);
                }
            };
            victim.binder.linkToDeath(unlinked, 0);
            victim.binder.linkToDeath(linked, 0);
            assertTrue(victim.binder.unlinkToDeath(unlinked, 0));
            assertThrows(NoSuchElementException.class, () -> victim.binder.unlinkToDeath(unlinked, 0));

            victim.process.destroyForcibly();
            assertSame(victim.binder, died.get());
            assertFalse(victim.binder.isBinderAlive());
            assertThrows(DeadObjectException.class, () -> victim.call(Peer.Method.ECHO, data -> {}));
            assertThrows(DeadObjectException.class, () -> victim.binder.linkToDeath(linked, 0));
        }
    }
}
