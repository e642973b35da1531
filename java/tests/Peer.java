import android.os.Binder;
import android.os.IBinder;
import android.os.Parcel;
import android.os.RemoteException;
import android.os.ResultReceiver;
import android.os.SharedMemory;
import android.os.SystemProperties;
import java.io.FileDescriptor;
import java.io.IOException;
import java.io.PrintWriter;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import org.softbinder.internal.runtime.Services;

/** A service in another JVM, and the tests' way to start and call it. */
final class Peer implements AutoCloseable {
    static final String DESCRIPTOR = "test.IPeer";

    enum Method { ECHO, IDENTITY, THREAD, THROW, CALL_BACK, NEW_BINDER, FILL_MEMORY, SEND_RESULT, PROPERTY, USAGE }

    interface Body {
        void write(Parcel data) throws Exception;
    }

    final Process process;
    final IBinder binder;

    Peer() throws IOException {
        String name = "peer-" + UUID.randomUUID();
        List<String> command = new ArrayList<>();
        command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
        command.addAll(ManagementFactory.getRuntimeMXBean().getInputArguments());
        command.addAll(List.of("-cp", System.getProperty("java.class.path"), "Peer", name));
        process = new ProcessBuilder(command).inheritIO().redirectInput(ProcessBuilder.Redirect.PIPE).start();
        binder = Services.waitFor(name);
    }

    /** Serves until its input ends. That the JVM then ends shows that the pool's threads are daemons. */
    public static void main(String[] arguments) throws IOException {
        Binder service = new Service();
        service.setExtension(new Binder("test.IExtension"));
        Services.add(arguments[0], service);
        System.in.readAllBytes();
    }

    /** The reply, after its exception header. */
    Parcel call(Method method, Body body) throws Exception {
        Parcel data = Parcel.obtain();
        Parcel reply = Parcel.obtain();
        try {
            data.writeInterfaceToken(DESCRIPTOR);
            body.write(data);
            binder.transact(IBinder.FIRST_CALL_TRANSACTION + method.ordinal(), data, reply, 0);
            reply.readException();
            return reply;
        } finally {
            data.recycle();
        }
    }

    @Override
    public void close() throws IOException {
        process.getOutputStream().close();
        process.onExit().join();
    }

    private static final class Service extends Binder {
        Service() {
            super(DESCRIPTOR);
        }

        @Override
        protected boolean onTransact(int code, Parcel data, Parcel reply, int flags) throws RemoteException {
            if (code < FIRST_CALL_TRANSACTION || code > Method.values().length) {
                return super.onTransact(code, data, reply, flags);
            }
            data.enforceInterface(DESCRIPTOR);
            reply.writeNoException();
            switch (Method.values()[code - FIRST_CALL_TRANSACTION]) {
                case ECHO -> reply.appendFrom(data, data.dataPosition(), data.dataAvail());
                case IDENTITY -> writeIdentity(reply);
                case THREAD -> {
                    Thread thread = Thread.currentThread();
                    reply.writeString(thread.getName());
                    reply.writeBoolean(thread.getContextClassLoader() == getClass().getClassLoader());
                }
                case THROW -> throw data.readBoolean()
                        ? new IllegalStateException(data.readString())
                        : new ArithmeticException(data.readString());
                case CALL_BACK -> data.readStrongBinder().transact(FIRST_CALL_TRANSACTION, data, null, data.readInt());
                case NEW_BINDER -> {
                    data.readStrongBinder();
                    reply.writeStrongBinder(new Binder());
                }
                case FILL_MEMORY -> fill(SharedMemory.CREATOR.createFromParcel(data));
                case SEND_RESULT -> ResultReceiver.CREATOR.createFromParcel(data).send(7, data.readBundle());
                case PROPERTY -> reply.writeString(SystemProperties.get(data.readString()));
                case USAGE -> reply.writeLong(Usage.bytesAfterCollection());
            }
            return true;
        }

        private static void writeIdentity(Parcel reply) {
            reply.writeInt(getCallingPid());
            long token = clearCallingIdentity();
            reply.writeInt(getCallingPid());
            restoreCallingIdentity(token);
            reply.writeInt(getCallingPid());
            reply.writeInt(getCallingUidOrThrow());
            reply.writeInt(getCallingWorkSourceUid());
        }

        private static void fill(SharedMemory memory) {
            try (memory) {
                ByteBuffer bytes = memory.mapReadWrite();
                SharedMemory.unmap(bytes.put(memory.getSize() - 1, (byte) 42));
            } catch (android.system.ErrnoException refused) {
                throw new SecurityException(refused.getMessage());
            }
        }

        @Override
        protected void dump(FileDescriptor fd, PrintWriter out, String[] arguments) {
            out.print("dump of " + String.join(" ", arguments));
        }
    }
}
