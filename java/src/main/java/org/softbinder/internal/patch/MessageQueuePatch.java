package org.softbinder.internal.patch;

import android.os.MessageQueue;
import java.lang.reflect.Method;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import org.softbinder.internal.runtime.Members;
import org.softbinder.internal.runtime.Poller;

/** A looper's natives. Its pointer is a key to a {@link Poller}. */
@Patch(MessageQueue.class)
public final class MessageQueuePatch {
    private static final Method DISPATCH = Members.method(MessageQueue.class, "dispatchEvents", int.class, int.class);
    private static final Map<Long, Poller> POLLERS = new ConcurrentHashMap<>();
    private static final AtomicLong LAST_KEY = new AtomicLong();

    private MessageQueuePatch() {}

    public static long nativeInit() {
        long key = LAST_KEY.incrementAndGet();
        POLLERS.put(key, new Poller());
        return key;
    }

    public static void nativeDestroy(long key) {
        POLLERS.remove(key).close();
    }

    public static void nativePollOnce(MessageQueue self, long key, int timeoutMillis) {
        POLLERS.get(key).poll(timeoutMillis, (fd, events) -> (Integer) Members.invoke(DISPATCH, self, fd, events));
    }

    public static void nativeWake(long key) {
        POLLERS.get(key).wake();
    }

    public static boolean nativeIsPolling(long key) {
        return POLLERS.get(key).isPolling();
    }

    public static void nativeSetFileDescriptorEvents(long key, int fd, int events) {
        // Listeners are also removed from a looper that has quit.
        Poller poller = POLLERS.get(key);
        if (poller != null) {
            poller.watch(fd, events);
        }
    }
}
