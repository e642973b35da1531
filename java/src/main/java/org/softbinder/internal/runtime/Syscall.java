package org.softbinder.internal.runtime;

import android.system.ErrnoException;
import java.io.FileDescriptor;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;

/** Linux's system calls, and the descriptors' numbers that the JDK hides. */
public final class Syscall {
    /** Makes a path relative to the working directory. */
    public static final int AT_FDCWD = -100;

    private static final int EINTR = 4;
    private static final int EINVAL = 22;
    private static final int MAX_ERRNO = 4095;

    static {
        NativeLibrary.load();
    }

    private Syscall() {}

    /**
     * Makes the call, again if a signal interrupts it.
     *
     * @param arguments each a number, null, a descriptor, a path, or a {@code byte[]} or {@link #struct}
     *     that is as long as the kernel expects. The kernel's changes to those are seen.
     */
    public static long call(String name, Object... arguments) throws ErrnoException {
        long result;
        do {
            result = attempt(name, arguments);
        } while (result == -EINTR);
        if (result < 0 && result >= -MAX_ERRNO) {
            // Apps match Android's words: "open failed: ENOENT".
            throw new ErrnoException(name.equals("openat") ? "open" : name, (int) -result);
        }
        return result;
    }

    /** As {@link #call}, where a failure is nothing that a caller could handle. */
    public static long callOrFail(String name, Object... arguments) {
        try {
            return call(name, arguments);
        } catch (ErrnoException failure) {
            throw new IllegalStateException(failure.getMessage(), failure);
        }
    }

    /** Makes the call once. A failure is its negated errno. */
    public static long attempt(String name, Object... arguments) {
        long[] values = new long[6];
        byte[][] buffers = new byte[6][];
        for (int index = 0; index < arguments.length; index++) {
            Object argument = arguments[index];
            if (argument instanceof Number number) {
                values[index] = number.longValue();
            } else if (argument instanceof FileDescriptor fd) {
                values[index] = number(fd);
            } else if (argument instanceof String path) {
                if (path.indexOf('\0') >= 0) {
                    return -EINVAL;
                }
                byte[] bytes = path.getBytes(StandardCharsets.UTF_8);
                buffers[index] = Arrays.copyOf(bytes, bytes.length + 1);
            } else {
                buffers[index] = argument instanceof ByteBuffer struct ? struct.array() : (byte[]) argument;
            }
        }
        return invoke(name, values, buffers);
    }

    /** Zeroed room for a C struct. */
    public static ByteBuffer struct(int size) {
        return ByteBuffer.allocate(size).order(ByteOrder.nativeOrder());
    }

    public static FileDescriptor descriptor(long number) {
        FileDescriptor fd = new FileDescriptor();
        setNumber(fd, (int) number);
        return fd;
    }

    /** Invalidates {@code fd} and returns what it held, which may be -1. */
    public static int release(FileDescriptor fd) {
        // The JDK's streams close a descriptor under this lock.
        synchronized (fd) {
            int number = number(fd);
            setNumber(fd, -1);
            return number;
        }
    }

    public static native int number(FileDescriptor fd);

    public static native void setNumber(FileDescriptor fd, int number);

    /** Gives each field of {@code android.system.OsConstants} its value on this machine. */
    public static native void setConstants(Class<?> osConstants);

    public static native String describe(int errno);

    public static native long sysconf(int name);

    /** A buffer over mapped memory, which must stay mapped while the buffer is reachable. */
    public static native ByteBuffer wrap(long address, int length);

    /** Where a direct buffer starts, or 0. */
    public static native long address(ByteBuffer buffer);

    private static native long invoke(String name, long[] values, byte[][] buffers);
}
