package android.os;

import android.os.ServiceWithMetadata;

/** A service, or an object that opens a socket to it. */
union Service {
    ServiceWithMetadata serviceWithMetadata;
    @nullable IBinder accessor;
}
