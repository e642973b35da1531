package org.softbinder.internal.patch;

import java.io.FileDescriptor;
import java.net.DatagramSocket;
import java.net.Socket;
import org.softbinder.internal.runtime.Syscall;
import org.softbinder.internal.runtime.Unsupported;

/** The methods that Android adds to the JDK's classes. See {@link Patch}. */
public final class JdkExtensions {
    private JdkExtensions() {}

    public static int getInt$(FileDescriptor fd) {
        return Syscall.number(fd);
    }

    public static void setInt$(FileDescriptor fd, int number) {
        Syscall.setNumber(fd, number);
    }

    public static FileDescriptor getFileDescriptor$(Socket socket) {
        throw Unsupported.feature("ParcelFileDescriptor.fromSocket");
    }

    public static FileDescriptor getFileDescriptor$(DatagramSocket socket) {
        throw Unsupported.feature("ParcelFileDescriptor.fromDatagramSocket");
    }
}
