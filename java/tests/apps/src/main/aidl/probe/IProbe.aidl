package probe;

import android.content.Intent;
import android.os.Bundle;
import android.os.ParcelFileDescriptor;

interface IProbe {
    /** What the service sees of its process and of its caller. */
    Bundle observe(String permission);
    void enforce(String permission);
    /** Starts a service from the probe's own app. */
    void start(in Intent intent);
    boolean stopSelf(int startId);

    oneway void note(int number);
    /** Reads `source` into the app's file `name`, and opens that. */
    ParcelFileDescriptor store(in ParcelFileDescriptor source, String name);

    void throwUncarriable();
    oneway void crashMainThread();
    /** Binds, and never unbinds. */
    void leak(in Intent intent);
}
