package org.softbinder.internal.patch;

import android.os.SystemClock;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import org.softbinder.internal.runtime.Syscall;

/** Linux's clocks, which all processes read alike. */
@Patch(SystemClock.class)
public final class SystemClockPatch {
    private static final int CLOCK_THREAD_CPUTIME_ID = 3;
    private static final int CLOCK_BOOTTIME = 7;

    private SystemClockPatch() {}

    public static long uptimeNanos() {
        return System.nanoTime();
    }

    public static long uptimeMillis() {
        return uptimeNanos() / 1_000_000;
    }

    public static long elapsedRealtimeNanos() {
        return nanos(CLOCK_BOOTTIME);
    }

    public static long elapsedRealtime() {
        return elapsedRealtimeNanos() / 1_000_000;
    }

    public static long currentThreadTimeMicro() {
        return nanos(CLOCK_THREAD_CPUTIME_ID) / 1000;
    }

    public static long currentThreadTimeMillis() {
        return currentThreadTimeMicro() / 1000;
    }

    public static long currentTimeMicro() {
        return ChronoUnit.MICROS.between(Instant.EPOCH, Instant.now());
    }

    static long nanos(int clock) {
        ByteBuffer time = Syscall.struct(16);
        Syscall.callOrFail("clock_gettime", clock, time);
        return time.getLong() * 1_000_000_000 + time.getLong();
    }
}
