package org.softbinder.internal.harness;

import android.os.Looper;
import android.os.SystemClock;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Properties;
import java.util.concurrent.atomic.AtomicBoolean;
import org.softbinder.internal.app.AppProcess;
import org.softbinder.internal.app.Managers;
import org.softbinder.internal.app.ServiceHost;
import org.softbinder.internal.runtime.AndroidRuntime;
import softbinder.app.AppDeclaration;
import softbinder.app.IAppManager;
import softbinder.bound.IBoundServiceManager;

/** The entry of each JVM that a test starts. The JVM ends with its standard input, and so with the test's. */
public final class ProcessMain {
    /** Android's, for a process that an exception ends. */
    private static final int CRASH_CODE = 10;
    /** For shutdown hooks, such as the one that writes a coverage report. */
    private static final long EXIT_GRACE_MS = 2000;
    private static final int LONGEST_NAME = 15;
    private static final AtomicBoolean IS_ENDING = new AtomicBoolean();

    private ProcessMain() {}

    /** What follows the file of system properties on the command line. */
    static List<String> arguments(AppDeclaration app, String processName, int uid, Path crashFile) {
        return List.of(crashFile.toString(), String.valueOf(app.installation), String.valueOf(uid), app.packageName, processName);
    }

    /**
     * The file that a JVM deletes after its shutdown hooks. It would then wait 300 ms for its threads
     * in native code, so the test kills it instead.
     */
    static Path exitMark(Path crashFile) {
        return Path.of(crashFile + ".running");
    }

    @SuppressWarnings("deprecation")
    public static void main(String[] arguments) throws IOException {
        Thread.setDefaultUncaughtExceptionHandler((thread, crash) -> crash(thread, crash, Path.of(arguments[1])));
        exitMark(Path.of(arguments[1])).toFile().deleteOnExit();
        endWithStandardInput();
        loadProperties(arguments[0]);
        rename(arguments[5]);
        int installation = Integer.parseInt(arguments[2]);

        AndroidRuntime.connect(Path.of(System.getenv(Daemon.SOCKET_VARIABLE)));
        AndroidRuntime.setUid(Integer.parseInt(arguments[3]));
        Looper.prepareMainLooper();
        IAppManager manager = Managers.apps();
        List<AppDeclaration> installed = new ArrayList<>(List.of(Managers.ask(manager::listApps)));
        installed.removeIf(app -> app.installation != installation);
        for (AppDeclaration app : installed) {
            if (app.packageName.equals(arguments[4])) {
                AppProcess process = new AppProcess(manager, installed, app, arguments[5], ClassLoader.getSystemClassLoader());
                // The manager's orders wait in the Looper until the Application is ready.
                ServiceHost.attach(process, System.getenv(IBoundServiceManager.TOKEN_VARIABLE), ProcessMain::exit);
                process.start();
                Looper.loop();
            }
        }
        // The App was closed while this JVM started.
        exit();
    }

    private static void loadProperties(String file) throws IOException {
        Properties ofTest = new Properties();
        try (InputStream bytes = new FileInputStream(file)) {
            ofTest.load(bytes);
        }
        ofTest.forEach(System.getProperties()::putIfAbsent);
    }

    /** Gives `ps`, traces and `state` the end of the name in place of "java", as Android does. */
    private static void rename(String name) {
        try (OutputStream comm = new FileOutputStream("/proc/self/comm")) {
            comm.write(name.substring(Math.max(0, name.length() - LONGEST_NAME)).getBytes());
        } catch (IOException noProc) {
            // Those tools need /proc for the name too.
        }
    }

    private static void endWithStandardInput() {
        InputStream lifeline = System.in;
        System.setIn(InputStream.nullInputStream());
        Threads.start("lifeline", () -> {
            try {
                lifeline.transferTo(OutputStream.nullOutputStream());
            } catch (IOException broken) {
                // That is an end too.
            }
            exit();
        });
    }

    private static void exit() {
        if (!IS_ENDING.getAndSet(true)) {
            Threads.start("exit", () -> System.exit(0));
            Threads.start("halt", () -> {
                SystemClock.sleep(EXIT_GRACE_MS);
                Runtime.getRuntime().halt(0);
            });
        }
    }

    /** As on Android, an exception in any thread ends the process. */
    private static void crash(Thread thread, Throwable crash, Path file) {
        if (IS_ENDING.getAndSet(true)) {
            return;
        }
        try {
            System.err.println("FATAL EXCEPTION: " + thread.getName());
            crash.printStackTrace();
            CrashFile.write(file, crash);
        } catch (IOException failure) {
            System.err.println("cannot hand the exception to the test: " + failure);
        } finally {
            System.out.flush();
            Runtime.getRuntime().halt(CRASH_CODE);
        }
    }
}
