package android.os;

import android.os.ConnectionInfo;
import android.os.IClientCallback;
import android.os.IServiceCallback;
import android.os.Service;
import android.os.ServiceDebugInfo;

/** The object at handle 0. The order of the methods gives Android 16's transaction codes. */
interface IServiceManager {
    const int DUMP_FLAG_PRIORITY_DEFAULT = 8;
    const int DUMP_FLAG_PRIORITY_ALL = 15;
    /** Among the flags of `addService`: the service leaves when it has no clients. */
    const int FLAG_IS_LAZY_SERVICE = 0x40000000;

    /** The object under `name`. A miss starts the command declared for it, and does not wait. */
    @nullable IBinder getService(String name);
    Service getService2(String name);

    /** The object under `name`. A miss starts nothing. */
    @nullable IBinder checkService(String name);
    Service checkService2(String name);

    void addService(String name, IBinder service, boolean allowIsolated, int flags);

    /** The names that were added with one of the bits of `priorities`, sorted. */
    String[] listServices(int priorities);

    void registerForNotifications(String name, IServiceCallback callback);
    void unregisterForNotifications(String name, IServiceCallback callback);

    boolean isDeclared(String name);
    /** What follows the slash in each declared name `descriptor/instance`. */
    String[] getDeclaredInstances(String descriptor);
    @nullable String updatableViaApex(String name);
    String[] getUpdatableNames(String apex);
    @nullable ConnectionInfo getConnectionInfo(String name);

    void registerClientCallback(String name, IBinder service, IClientCallback callback);
    /** Removes the name, unless the service has clients. */
    void tryUnregisterService(String name, IBinder service);

    ServiceDebugInfo[] getServiceDebugInfo();
}
