package org.softbinder.internal.patch;

import android.util.EventLog;
import android.util.Log;
import java.util.Arrays;

/** Android's classes write events as they work. They go to the log, if its level lets them. */
@Patch(EventLog.class)
public final class EventLogPatch {
    private EventLogPatch() {}

    public static int writeEvent(int tag, int value) {
        return write(tag, value);
    }

    public static int writeEvent(int tag, long value) {
        return write(tag, value);
    }

    public static int writeEvent(int tag, float value) {
        return write(tag, value);
    }

    public static int writeEvent(int tag, String value) {
        return write(tag, value);
    }

    public static int writeEvent(int tag, Object[] values) {
        return write(tag, Arrays.toString(values));
    }

    private static int write(int tag, Object value) {
        return Log.isLoggable("EventLog", Log.DEBUG) ? Log.d("EventLog", tag + ": " + value) : 0;
    }
}
