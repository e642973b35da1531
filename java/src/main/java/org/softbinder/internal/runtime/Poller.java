package org.softbinder.internal.runtime;

import static android.os.MessageQueue.OnFileDescriptorEventListener.EVENT_ERROR;
import static android.os.MessageQueue.OnFileDescriptorEventListener.EVENT_INPUT;
import static android.os.MessageQueue.OnFileDescriptorEventListener.EVENT_OUTPUT;

import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.IntBinaryOperator;

/** Where a {@link android.os.Looper}'s thread waits for a message, a time or a descriptor. */
public final class Poller {
    private static final int EFD_CLOEXEC_NONBLOCK = 0x80800;
    private static final int POLLIN = 1;
    private static final int POLLOUT = 4;
    private static final int POLLFD_SIZE = 8;

    /** Compared by identity, which tells a watch from a later one of the same descriptor. */
    private static final class Watch {
        final int fd;
        final int events;

        Watch(int fd, int events) {
            this.fd = fd;
            this.events = events;
        }
    }

    private final int wakeFd = (int) Syscall.callOrFail("eventfd2", 0, EFD_CLOEXEC_NONBLOCK);
    private final Map<Integer, Watch> watches = new HashMap<>();
    private volatile boolean isPolling;

    public boolean isPolling() {
        return isPolling;
    }

    public void wake() {
        Syscall.attempt("write", wakeFd, Syscall.struct(Long.BYTES).putLong(1), Long.BYTES);
    }

    /** Watches {@code fd} for a listener's events, or no longer if there are none. */
    public synchronized void watch(int fd, int events) {
        if (events == 0) {
            watches.remove(fd);
        } else {
            watches.put(fd, new Watch(fd, events));
        }
        wake();
    }

    /**
     * Waits once, for ever if the timeout is negative. It may return early.
     *
     * @param dispatch is given a descriptor and its events, and returns the events to go on watching for
     */
    public void poll(int timeoutMillis, IntBinaryOperator dispatch) {
        List<Watch> watched;
        synchronized (this) {
            watched = List.copyOf(watches.values());
        }
        if (timeoutMillis == 0 && watched.isEmpty()) {
            return;
        }
        ByteBuffer fds = Syscall.struct(POLLFD_SIZE * (watched.size() + 1));
        for (Watch watch : watched) {
            fds.putInt(watch.fd).putShort(toPoll(watch.events)).putShort((short) 0);
        }
        fds.putInt(wakeFd).putShort((short) POLLIN);

        isPolling = true;
        Syscall.attempt("ppoll", fds, watched.size() + 1, timespec(timeoutMillis), null);
        isPolling = false;

        if (happened(fds, watched.size()) != 0) {
            Syscall.attempt("read", wakeFd, new byte[Long.BYTES], Long.BYTES);
        }
        for (int index = 0; index < watched.size(); index++) {
            if (happened(fds, index) != 0) {
                deliver(watched.get(index), fromPoll(happened(fds, index)), dispatch);
            }
        }
    }

    public void close() {
        Syscall.attempt("close", wakeFd);
    }

    /** A timeout for {@code ppoll}: null if it is negative. */
    public static ByteBuffer timespec(int millis) {
        return millis < 0 ? null : Syscall.struct(16).putLong(millis / 1000).putLong(millis % 1000 * 1_000_000L);
    }

    private void deliver(Watch watch, int events, IntBinaryOperator dispatch) {
        synchronized (this) {
            if (watches.get(watch.fd) != watch) {
                return;
            }
        }
        int wanted = dispatch.applyAsInt(watch.fd, events);
        synchronized (this) {
            if (wanted != watch.events && watches.get(watch.fd) == watch) {
                watch(watch.fd, wanted);
            }
        }
    }

    private static int happened(ByteBuffer fds, int index) {
        return fds.getShort(POLLFD_SIZE * index + 6);
    }

    private static short toPoll(int events) {
        return (short) (((events & EVENT_INPUT) != 0 ? POLLIN : 0) | ((events & EVENT_OUTPUT) != 0 ? POLLOUT : 0));
    }

    private static int fromPoll(int events) {
        return ((events & POLLIN) != 0 ? EVENT_INPUT : 0)
                | ((events & POLLOUT) != 0 ? EVENT_OUTPUT : 0)
                | ((events & ~(POLLIN | POLLOUT)) != 0 ? EVENT_ERROR : 0);
    }
}
