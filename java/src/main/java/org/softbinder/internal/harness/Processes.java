package org.softbinder.internal.harness;

import android.os.Process;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.softbinder.internal.app.Managers;
import org.softbinder.internal.runtime.AndroidRuntime;
import softbinder.app.AppDeclaration;
import softbinder.app.IAppManager;
import softbinder.app.IProcessStarter;
import softbinder.bound.IBoundServiceManager;

/** Starts the processes that the manager asks for, and tells it how they end. */
final class Processes extends IProcessStarter.Stub {
    private static final Duration EXIT_GRACE = Duration.ofSeconds(3);
    private static final int ISOLATED_UIDS = Process.LAST_ISOLATED_UID - Process.FIRST_ISOLATED_UID + 1;

    private final IAppManager manager;
    private final Path folder;
    private final ClassLoader loader;
    private final JavaCommand java;
    private final Crashes crashes;
    private final Map<String, Child> byToken = new HashMap<>();
    private final Set<String> everStarted = new HashSet<>();
    private List<AppDeclaration> apps = List.of();
    private Resident resident;
    private int isolatedLaunches;
    private volatile boolean isClosed;

    Processes(IAppManager manager, Path folder, ClassLoader loader, JavaCommand java, Crashes crashes) {
        this.manager = manager;
        this.folder = folder;
        this.loader = loader;
        this.java = java;
        this.crashes = crashes;
    }

    /** Hold this object's lock from the installation until this call, since an order can come at once. */
    synchronized void serve(List<AppDeclaration> installed, Resident ownProcess) {
        apps = installed;
        resident = ownProcess;
    }

    @Override
    public synchronized void startApp(String token, String name, String packageName) {
        AppDeclaration app = apps.stream().filter(each -> each.packageName.equals(packageName)).findFirst().orElse(null);
        if (isClosed || app == null) {
            return;
        }
        if (app.residentPid != 0 && name.equals(app.processName)) {
            resident.launch(token);
            return;
        }
        boolean isIsolated = Stream.of(app.services).anyMatch(service -> service.isolated && service.processName.equals(name));
        int uid = isIsolated ? Process.FIRST_ISOLATED_UID + isolatedLaunches++ % ISOLATED_UIDS : app.uid;
        start(token, name, java.with(ProcessMain.arguments(app, name, uid, crashFile(token))));
    }

    @Override
    public synchronized void startCommand(String token, String name, String[] words, String workingFolder) {
        ProcessBuilder command = new ProcessBuilder(words).directory(new File(workingFolder));
        if (words[0].contains("/")) {
            command.command().set(0, Path.of(workingFolder).resolve(words[0]).toString());
        }
        if (!isClosed) {
            start(token, name, command.redirectInput(new File("/dev/null")));
        }
    }

    @Override
    public synchronized void kill(String token) {
        Child child = byToken.get(token);
        if (child != null) {
            child.kill();
        }
    }

    /** Two apps may give their processes one name. */
    synchronized List<Child> named(String name) {
        return byToken.values().stream().filter(child -> child.name.equals(name)).toList();
    }

    synchronized Set<String> everStarted() {
        return Set.copyOf(everStarted);
    }

    /** Call it on the main thread, which has thrown {@code crash}. */
    void crashResident(Throwable crash) {
        System.err.println("FATAL EXCEPTION: main");
        crash.printStackTrace();
        crashes.addOfOwnProcess(crash);
        Resident own;
        synchronized (this) {
            own = resident;
        }
        String token = own == null ? null : own.abandonServices();
        if (token != null) {
            report(token, "crashed with " + crash, false);
        }
    }

    /** No process starts afterwards. */
    synchronized void stopStarting() {
        isClosed = true;
    }

    /** Returns when all have ended, and their output is shown. */
    void endAll() {
        Map<String, Child> children;
        synchronized (this) {
            children = Map.copyOf(byToken);
        }
        children.values().forEach(Child::askToExit);
        children.forEach((token, child) -> child.awaitEndOrKill(EXIT_GRACE, () -> Files.notExists(exitMark(token))));
    }

    private void start(String token, String name, ProcessBuilder command) {
        Map<String, String> environment = command.environment();
        environment.put(Daemon.SOCKET_VARIABLE, AndroidRuntime.socket().toString());
        environment.put(IBoundServiceManager.TOKEN_VARIABLE, token);
        environment.remove("SOFTBINDER_DEVICE");
        try {
            Files.createFile(exitMark(token));
            Child child = new Child(name, command);
            byToken.put(token, child);
            everStarted.add(name);
            child.watch(ended -> onEnd(token, ended));
        } catch (IOException failure) {
            report(token, "could not be run (" + failure.getMessage() + ")", false);
        }
    }

    private void onEnd(String token, Child child) {
        Throwable crash = CrashFile.read(crashFile(token), loader);
        if (crash != null) {
            crashes.addOfChild(crash);
        }
        try {
            report(token, crash != null ? "crashed with " + crash : child.ending(), child.isKilledOnPurpose());
        } finally {
            synchronized (this) {
                byToken.remove(token);
            }
        }
    }

    private void report(String token, String how, boolean onPurpose) {
        if (!isClosed) {
            Managers.tell(() -> manager.ended(this, token, how, onPurpose));
        }
    }

    private Path exitMark(String token) {
        return ProcessMain.exitMark(crashFile(token));
    }

    private Path crashFile(String token) {
        return folder.resolve("crash-" + token);
    }
}
