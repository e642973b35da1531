import static org.junit.Assert.*;

import android.os.Build;
import android.os.FileUtils;
import android.os.Handler;
import android.os.HandlerThread;
import android.os.MemoryFile;
import android.os.ParcelFileDescriptor;
import android.os.Process;
import android.os.StrictMode;
import android.os.SystemClock;
import android.os.SystemProperties;
import android.system.ErrnoException;
import android.system.Os;
import android.system.OsConstants;
import android.util.Log;
import java.io.ByteArrayOutputStream;
import java.io.File;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.PrintStream;
import java.net.Socket;
import java.nio.file.Files;
import java.util.concurrent.CompletableFuture;
import org.junit.Rule;
import org.junit.Test;
import org.junit.rules.TemporaryFolder;
import org.junit.rules.Timeout;

/** The classes around Binder, in one process. */
public class PlatformTest {
    @Rule public final Timeout timeout = Timeout.seconds(120);
    @Rule public final TemporaryFolder folder = new TemporaryFolder();

    @Test
    public void aLooperWaitsForTimesAndDescriptors() throws Exception {
        HandlerThread thread = new HandlerThread("worker", Process.THREAD_PRIORITY_BACKGROUND);
        thread.start();
        Handler handler = new Handler(thread.getLooper());
        long due = SystemClock.uptimeMillis() + 30;
        CompletableFuture<Long> ran = new CompletableFuture<>();
        handler.postAtTime(() -> ran.complete(SystemClock.uptimeMillis()), due);
        assertTrue(ran.get() >= due);
        assertEquals(Process.THREAD_PRIORITY_BACKGROUND, Process.getThreadPriority(thread.getThreadId()));

        CompletableFuture<IOException> closed = new CompletableFuture<>();
        ParcelFileDescriptor.open(folder.newFile(), ParcelFileDescriptor.MODE_READ_ONLY, handler, closed::complete)
                .closeWithError("no room");
        assertEquals("Remote error: no room", closed.get().getMessage());
        thread.quitSafely();
        thread.join();
    }

    @Test
    public void filesOpenCopyAndClose() throws Exception {
        File source = Files.writeString(folder.newFile("龙").toPath(), "twelve bytes").toFile();
        File target = new File(folder.getRoot(), "copy");
        ParcelFileDescriptor from = ParcelFileDescriptor.open(source, ParcelFileDescriptor.MODE_READ_ONLY);
        String link = "/proc/self/fd/" + from.getFd();
        try (from; ParcelFileDescriptor to = ParcelFileDescriptor.open(target, ParcelFileDescriptor.parseMode("rwt"))) {
            assertEquals(12, from.getStatSize());
            assertEquals(source.lastModified() / 1000, Os.stat(source.getPath()).st_mtime);
            assertEquals(source.getPath(), Os.readlink(link));
            FileUtils.copy(from.getFileDescriptor(), to.getFileDescriptor());
        }
        assertEquals("twelve bytes", Files.readString(target.toPath()));
        assertNotEquals(source.getCanonicalFile(), new File(link).getCanonicalFile());
    }

    @Test
    public void failuresNameTheirCause() {
        File missing = new File(folder.getRoot(), "missing");
        String message = assertThrows(FileNotFoundException.class,
                () -> ParcelFileDescriptor.open(missing, ParcelFileDescriptor.MODE_READ_ONLY)).getMessage();
        assertTrue(message, message.contains("open failed: ENOENT (No such file or directory)"));
        assertEquals(OsConstants.EINVAL, assertThrows(ErrnoException.class, () -> Os.stat("/\0tmp")).errno);
    }

    @Test
    public void whatIsLeftOutSaysSo() {
        assertTrue(assertThrows(UnsupportedOperationException.class, Process::getExclusiveCores)
                .getMessage().contains("android.os.Process.getExclusiveCores"));
        assertTrue(assertThrows(UnsupportedOperationException.class,
                () -> ParcelFileDescriptor.fromSocket(new Socket())).getMessage().contains("fromSocket"));
    }

    @Test
    public void aMemoryFileHoldsItsBytes() throws Exception {
        MemoryFile file = new MemoryFile("notes", 8);
        file.writeBytes(new byte[] {1, 2}, 0, 6, 2);
        byte[] bytes = new byte[3];
        file.readBytes(bytes, 5, 0, 3);
        file.close();
        assertArrayEquals(new byte[] {0, 1, 2}, bytes);
    }

    @Test
    public void theBuildIsAndroid14() {
        assertEquals(Build.VERSION_CODES.UPSIDE_DOWN_CAKE, Build.VERSION.SDK_INT);
        assertEquals(ProcessHandle.current().pid(), Process.myPid());
        assertTrue(SystemClock.elapsedRealtime() >= SystemClock.uptimeMillis() - 60_000);
    }

    @Test
    public void strictModeTakesItsPolicies() {
        StrictMode.ThreadPolicy forThread = new StrictMode.ThreadPolicy.Builder().detectAll().penaltyLog().build();
        StrictMode.setThreadPolicy(forThread);
        assertEquals(forThread.toString(), StrictMode.getThreadPolicy().toString());
        StrictMode.VmPolicy forProcess = new StrictMode.VmPolicy.Builder().detectAll().penaltyLog().build();
        StrictMode.setVmPolicy(forProcess);
        assertSame(forProcess, StrictMode.getVmPolicy());
        StrictMode.setVmPolicy(StrictMode.VmPolicy.LAX);
    }

    @Test
    public void propertiesAreParsedAndChecked() {
        SystemProperties.set("test.number", "0x10");
        assertEquals(16, SystemProperties.getInt("test.number", 0));
        assertEquals("0x10", SystemProperties.find("test.number").get());
        assertTrue(SystemProperties.getBoolean("test.number", true));
        assertThrows(IllegalArgumentException.class, () -> SystemProperties.set("../outside", "1"));
        assertThrows(IllegalStateException.class, () -> SystemProperties.set("ro.build.version.sdk", "1"));
    }

    @Test
    public void eachLineOfTheLogHasItsPrefix() {
        PrintStream original = System.err;
        ByteArrayOutputStream log = new ByteArrayOutputStream();
        System.setErr(new PrintStream(log));
        try {
            Log.wtf("Books", "one\ntwo\033[2J");
        } finally {
            System.setErr(original);
        }
        String prefix = "\\d\\d-\\d\\d [\\d:.]{12} " + Process.myPid() + " " + Process.myTid() + " E Books: ";
        assertTrue(log.toString(), log.toString().matches(prefix + "one\n" + prefix + "two\\\\x1b\\[2J\n"));
        assertFalse(Log.isLoggable("Books", Log.DEBUG));
    }
}
