package org.softbinder.internal.runtime;

import android.os.IBinder;
import java.nio.file.Path;
import java.util.List;

/**
 * The process's one connection to a driver, which C++ in the same process shares.
 *
 * <p>Without {@link #connect}, the first call that needs a driver takes the one that the environment
 * names. Either way the thread pool starts, as in every Java process on Android.
 */
public final class AndroidRuntime {
    static {
        NativeLibrary.load();
    }

    private AndroidRuntime() {}

    /** The {@code softbinder} program of this release. */
    public static Path program() {
        return NativeFiles.get(NativeFiles.PROGRAM);
    }

    /** The options with which another JVM uses this one's native files, and unpacks none. */
    public static List<String> childOptions() {
        Path folder = NativeFiles.get(NativeFiles.LIBRARY).getParent();
        return List.of("-D" + NativeFiles.FOLDER_PROPERTY + "=" + folder, "--enable-native-access=ALL-UNNAMED");
    }

    /**
     * Connects to the daemon at {@code socket}, unless that is done.
     *
     * @throws IllegalStateException if that fails, or the process is connected to another driver
     */
    public static void connect(Path socket) {
        connectTo(socket.toString());
    }

    /** The socket of the daemon that the process is connected to, or null. */
    public static Path socket() {
        String socket = connectedSocket();
        return socket == null ? null : Path.of(socket);
    }

    /** Has the daemon, and this process, take {@code uid} for the process's. -1 is the real one. */
    public static native void setUid(int uid);

    /** The uid that others see in this process's calls. */
    public static native int uid();

    /** The object at handle 0. */
    public static IBinder contextObject() {
        return Binders.adopt(contextReference());
    }

    /** Serves calls on this thread until the connection ends. */
    public static native void joinThreadPool();

    public static native void setMaxThreads(int count);

    /** Sends the commands that this thread has put off. */
    public static native void flushCommands();

    private static native void connectTo(String socket);

    private static native String connectedSocket();

    private static native long contextReference();
}
