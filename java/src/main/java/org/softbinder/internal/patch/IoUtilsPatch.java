package org.softbinder.internal.patch;

import android.system.ErrnoException;
import android.system.Os;
import java.io.FileDescriptor;
import java.io.IOException;
import libcore.io.IoUtils;
import org.softbinder.internal.runtime.Syscall;

/** Closes descriptors without fdsan's owner tags, which the JDK's class lacks. */
@Patch(IoUtils.class)
public final class IoUtilsPatch {
    private IoUtilsPatch() {}

    public static void setFdOwner(FileDescriptor fd, Object owner) {}

    public static int acquireRawFd(FileDescriptor fd) {
        return Syscall.release(fd);
    }

    public static void close(FileDescriptor fd) throws IOException {
        int number = fd == null ? -1 : Syscall.release(fd);
        if (number >= 0) {
            try {
                Os.close(Syscall.descriptor(number));
            } catch (ErrnoException failure) {
                throw failure.rethrowAsIOException();
            }
        }
    }
}
