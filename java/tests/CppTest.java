import static org.junit.Assert.*;

import android.os.Binder;
import android.os.IBinder;
import android.os.Parcel;
import android.os.RemoteException;
import org.junit.Test;
import org.softbinder.internal.runtime.Services;

/** Java and an app's C++ in one process. */
@SuppressWarnings("restricted")
public class CppTest {
    private static final String DOUBLER = "test.IDoubler";

    static {
        System.loadLibrary("app");
    }

    private static native IBinder newDoubler();

    private static native IBinder thereAndBack(Object binder);

    private static native IBinder checkService();

    private static native int callDoubler(IBinder binder, int number);

    private static native void writeSeven(Parcel parcel);

    @Test
    public void javaCallsCpp() throws RemoteException {
        IBinder doubler = newDoubler();
        Parcel data = Parcel.obtain();
        Parcel reply = Parcel.obtain();
        data.writeInterfaceToken(doubler.getInterfaceDescriptor());
        data.writeInt(21);
        assertTrue(doubler.transact(IBinder.FIRST_CALL_TRANSACTION, data, reply, 0));
        assertEquals(42, reply.readInt());
        assertSame(doubler, thereAndBack(doubler));
    }

    @Test
    public void cppCallsJava() {
        Binder doubler = new Binder(DOUBLER) {
            @Override
            protected boolean onTransact(int code, Parcel data, Parcel reply, int flags) throws RemoteException {
                if (code != FIRST_CALL_TRANSACTION) {
                    return super.onTransact(code, data, reply, flags);
                }
                data.enforceInterface(DOUBLER);
                reply.writeInt(2 * data.readInt());
                return true;
            }
        };
        assertEquals(8, callDoubler(doubler, 4));
        assertSame(doubler, thereAndBack(doubler));
        assertNull(thereAndBack("no binder"));
    }

    @Test
    public void bothShareOneConnection() {
        Binder service = new Binder();
        Services.add("from-java", service);
        assertSame(service, checkService());
    }

    @Test
    public void cppWritesIntoJavasParcel() {
        Parcel parcel = Parcel.obtain();
        parcel.writeInt(6);
        writeSeven(parcel);
        parcel.setDataPosition(4);
        assertEquals(7, parcel.readInt());
    }
}
