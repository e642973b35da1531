package org.softbinder.internal.harness;

import android.content.Context;
import android.os.Process;
import android.os.ServiceSpecificException;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Deque;
import java.util.List;
import java.util.Objects;
import java.util.OptionalInt;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.Stream;
import org.softbinder.internal.app.AppProcess;
import org.softbinder.internal.app.Managers;
import org.softbinder.internal.runtime.AndroidRuntime;
import softbinder.app.AppDeclaration;
import softbinder.app.IAppManager;

/** Apps that are installed for one test, from the first step to the undoing of the last. */
public final class Installation {
    private static final AtomicReference<Throwable> OPEN = new AtomicReference<>();
    private static final Duration PATIENCE_WITH_BINDINGS = Duration.ofSeconds(20);

    private final Duration timeout;
    private final Crashes crashes = new Crashes();
    /** What undoes each step, the latest first. */
    private final Deque<Runnable> undoing = new ConcurrentLinkedDeque<>();
    private Path socket;
    private List<AppDeclaration> apps;
    private Processes processes;
    private Resident resident;
    private Bindings bindings;
    private volatile boolean isClosed;

    /** What an {@code App.Builder} has collected. {@code manifests} are softbinder's own. */
    public record Plan(List<AppDeclaration> apps, List<Path> manifests, List<String> jvmOptions, Duration timeout) {}

    private Installation(Duration timeout) {
        this.timeout = timeout;
    }

    public static Installation start(Plan plan) {
        Throwable other = OPEN.compareAndExchange(null, new Throwable("the other App was started here"));
        if (other != null) {
            throw new IllegalStateException("this JVM is the main process of another App; close that one first", other);
        }
        Installation installation = new Installation(plan.timeout());
        installation.undoing.push(() -> OPEN.set(null));
        try {
            installation.install(plan);
            return installation;
        } catch (Throwable failure) {
            // Kotlin's Application.onCreate can throw a checked exception too.
            installation.abort(failure);
            throw failure;
        }
    }

    public Context context() {
        return resident.process.application();
    }

    public Path socket() {
        return socket;
    }

    public List<Throwable> crashes() {
        return crashes.since(0);
    }

    public Bindings bindings() {
        requireOpen();
        return bindings;
    }

    /** Returns when the manager knows of the death, so that no later binding gets the dead object. */
    public void kill(String process) {
        String name = fullName(process);
        if (name.equals(apps.get(0).processName)) {
            throw new IllegalArgumentException(name + " is the test's own process");
        }
        List<Child> children = processes.named(name);
        children.forEach(Child::killOnPurpose);
        children.forEach(Child::awaitEnd);
    }

    public OptionalInt pid(String process) {
        String name = fullName(process);
        if (name.equals(apps.get(0).processName)) {
            return OptionalInt.of(Process.myPid());
        }
        return processes.named(name).stream().mapToInt(Child::pid).findFirst();
    }

    /** Runs {@code step} first when this is closed. */
    public synchronized void onClose(Runnable step) {
        requireOpen();
        undoing.push(step);
    }

    /** Takes every step, and then throws what the first has thrown, or a crash of the main thread. */
    public synchronized void close() {
        isClosed = true;
        RuntimeException first = null;
        while (!undoing.isEmpty()) {
            try {
                undoing.pop().run();
            } catch (RuntimeException failure) {
                if (first == null) {
                    first = failure;
                } else {
                    first.addSuppressed(failure);
                }
            }
        }
        if (first != null) {
            throw first;
        }
        crashes.throwUnheard();
    }

    private void install(Plan plan) {
        socket = Daemon.connect();
        IAppManager manager = Managers.apps();
        ClassLoader loader =
                Objects.requireNonNullElse(Thread.currentThread().getContextClassLoader(), Installation.class.getClassLoader());
        try {
            Path folder = makeFolder();
            for (AppDeclaration app : plan.apps()) {
                app.dataFolder = Files.createDirectories(folder.resolve("data").resolve(app.packageName)).toString();
                app.timeoutMs = (int) timeout.toMillis();
            }
            plan.apps().get(0).residentPid = Process.myPid();
            processes = new Processes(manager, folder, loader, new JavaCommand(folder, loader, plan.jvmOptions()), crashes);
        } catch (IOException failure) {
            throw new UncheckedIOException("cannot write to java.io.tmpdir", failure);
        }
        MainThread.ensure(processes::crashResident);
        undoing.push(MainThread::release);
        // All in one message, so that no service is created before the Application.
        MainThread.run("create the Application", timeout, () -> {
            Thread.currentThread().setContextClassLoader(loader);
            declare(manager, plan, loader);
            resident.process.start();
        });
        if (resident.process.hasInheritedBindings()) {
            finishBindings();
        }
    }

    private Path makeFolder() throws IOException {
        Path folder = Files.createTempDirectory("softbinder-app-").toAbsolutePath();
        Thread tidying = new Thread(() -> Folders.delete(folder));
        Runtime.getRuntime().addShutdownHook(tidying);
        undoing.push(() -> {
            Folders.delete(folder);
            removeShutdownHook(tidying);
        });
        return folder;
    }

    private void finishBindings() {
        if (!MainThread.isCurrent()) {
            resident.process.awaitBindings(PATIENCE_WITH_BINDINGS);
            MainThread.run("deliver its callbacks", timeout, () -> {});
        }
    }

    private void declare(IAppManager manager, Plan plan, ClassLoader loader) {
        String[] manifests = plan.manifests().stream().map(path -> path.toAbsolutePath().toString()).toArray(String[]::new);
        synchronized (processes) {
            try {
                apps = List.of(Managers.ask(() -> manager.install(processes, plan.apps().toArray(new AppDeclaration[0]), manifests)));
            } catch (ServiceSpecificException refusal) {
                throw refusal.errorCode == Managers.PERMISSION_DENIED
                        ? new SecurityException(refusal.getMessage())
                        : new IllegalArgumentException(refusal.getMessage());
            }
            undoing.push(() -> AndroidRuntime.setUid(-1));
            undoing.push(processes::endAll);
            undoing.push(() -> Managers.tell(() -> manager.uninstall(processes)));
            AppDeclaration first = apps.get(0);
            AndroidRuntime.setUid(first.uid);
            resident = new Resident(new AppProcess(manager, apps, first, first.processName, loader), crashes);
            processes.serve(apps, resident);
        }
        bindings = new Bindings(resident.process.connections(), crashes, timeout);
        undoing.push(resident.process::close);
        undoing.push(() -> resident.destroyServices(timeout));
        undoing.push(processes::stopStarting);
        // A thread that waits for a binding would otherwise wait for ever.
        undoing.push(this::finishBindings);
        undoing.push(resident.process::retire);
    }

    /** A name that begins with a colon is the first app's. */
    private String fullName(String process) {
        requireOpen();
        String name = process.startsWith(":") ? apps.get(0).packageName + process : process;
        Set<String> known = new TreeSet<>(processes.everStarted());
        for (AppDeclaration app : apps) {
            known.add(app.processName);
            Stream.of(app.services).forEach(service -> known.add(service.processName));
        }
        if (!known.contains(name)) {
            throw new IllegalArgumentException("there is no process " + name + "; there are " + known);
        }
        return name;
    }

    private void requireOpen() {
        if (isClosed) {
            throw new IllegalStateException("the App is closed");
        }
    }

    private void abort(Throwable cause) {
        try {
            close();
        } catch (RuntimeException another) {
            cause.addSuppressed(another);
        }
    }

    private static void removeShutdownHook(Thread hook) {
        try {
            Runtime.getRuntime().removeShutdownHook(hook);
        } catch (IllegalStateException shuttingDown) {
            // The hook finds nothing left to do.
        }
    }
}
