package org.softbinder;

import android.content.Context;
import android.content.Intent;
import android.os.IBinder;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.OptionalInt;
import org.softbinder.internal.harness.Injector;
import org.softbinder.internal.harness.Installation;
import org.softbinder.internal.manifest.AppSource;
import org.softbinder.internal.manifest.Manifests;

/**
 * Installed apps, with this JVM as the main process of the first. Each other process is a JVM of its
 * own, which starts when one of its services is wanted. A JVM can have one App at a time.
 *
 * <pre>{@code
 * try (App app = App.start(Path.of("src/main/AndroidManifest.xml"))) {
 *     IBookManager books = IBookManager.Stub.asInterface(app.bindService(new Intent(app.context(), BookService.class)));
 *     app.kill(":remote");
 *     assertThrows(DeadObjectException.class, books::getBookList);
 * }
 * }</pre>
 */
public final class App implements AutoCloseable {
    private final Installation installation;

    private App(Installation installation) {
        this.installation = installation;
    }

    /**
     * Installs the apps of these manifests, and runs the first one's {@code Application.onCreate}.
     *
     * @throws IllegalArgumentException with the file and the line, for a manifest that Android would refuse
     */
    public static App start(Path manifest, Path... otherApps) {
        return builder(manifest, otherApps).start();
    }

    /** As {@link #start}, with options. */
    public static Builder builder(Path manifest, Path... otherApps) {
        Builder builder = new Builder(new AppSource(manifest));
        List.of(otherApps).forEach(builder::otherApp);
        return builder;
    }

    /** For the manifest that the Android Gradle plug-in has merged, which its {@code test_config.properties} names. */
    public static Builder builder() {
        ClassLoader loader = Thread.currentThread().getContextClassLoader();
        return new Builder(AppSource.merged(loader != null ? loader : App.class.getClassLoader()));
    }

    /** The first app's {@code Application}. */
    public Context context() {
        return installation.context();
    }

    /**
     * Binds with {@code BIND_AUTO_CREATE}, and waits for the service's object. The service stays bound,
     * and so restarts after a death, until {@link #unbindService} or {@link #close}.
     *
     * @throws IllegalArgumentException if the intent leads to no service
     * @throws SecurityException if the first app may not use the service
     * @throws IllegalStateException if the service crashes, hangs or returns null; a crash is the cause
     */
    public IBinder bindService(Intent intent) {
        return installation.bindings().bind(intent);
    }

    /** Undoes each {@link #bindService} that has returned {@code service}. */
    public void unbindService(IBinder service) {
        installation.bindings().unbind(service);
    }

    /**
     * Kills a process with SIGKILL if it is running, and returns when it is dead.
     *
     * @param process {@code ":remote"} for one of the first app, or a full name such as {@code
     *     "com.example.other"} or {@code "com.example.other:remote"}
     * @throws IllegalArgumentException for an unknown process, or the test's own
     */
    public void kill(String process) {
        installation.kill(process);
    }

    /** The pid of a process, if it is running. Its name is as for {@link #kill}. */
    public OptionalInt pid(String process) {
        return installation.pid(process);
    }

    /** The uncaught exceptions that have ended a process or reached this JVM's main Looper, oldest first. */
    public List<Throwable> crashes() {
        return installation.crashes();
    }

    /** Puts {@code fault} in force, until the result or this App is closed. */
    public InjectedFault inject(Fault fault) {
        InjectedFault injected = new InjectedFault(new Injector(socket()), fault.arguments(this));
        installation.onClose(injected::close);
        return injected;
    }

    /** The daemon's socket, which other programs take in {@code SOFTBINDER_SOCKET}. */
    public Path socket() {
        return installation.socket();
    }

    /**
     * Destroys the services of this JVM, ends all other processes and deletes the apps' files.
     *
     * @throws IllegalStateException if an exception has reached this JVM's main Looper, and neither
     *     {@link #bindService} nor {@link #crashes} has shown it
     */
    @Override
    public void close() {
        installation.close();
    }

    /** Adds the crashes to {@code failure}. Only after the close have they all arrived. */
    void closeAfter(Throwable failure) {
        try {
            close();
        } catch (RuntimeException another) {
            failure.addSuppressed(another);
        }
        crashes().stream().filter(crash -> crash != failure && crash != failure.getCause()).forEach(failure::addSuppressed);
    }

    /** The options of an {@link App}. Those for one app apply to the manifest that was added last. */
    public static final class Builder {
        private static final Duration LONGEST_TIMEOUT = Duration.ofDays(1);

        private final List<AppSource> apps = new ArrayList<>();
        private final List<Path> nativeManifests = new ArrayList<>();
        private final List<String> jvmOptions = new ArrayList<>();
        private Duration timeout = Duration.ofMinutes(1);

        private Builder(AppSource first) {
            apps.add(first);
        }

        /** Installs another app, whose classes are on the test's class path too. */
        public Builder otherApp(Path manifest) {
            apps.add(new AppSource(manifest));
            return this;
        }

        /** For one app: its package, which Gradle calls the {@code namespace}. It replaces the manifest's. */
        public Builder packageName(String name) {
            last().namespace = Objects.requireNonNull(name, "name");
            return this;
        }

        /** For one app: the name that it is installed under, if that is not the package of its classes. */
        public Builder applicationId(String id) {
            last().applicationId = Objects.requireNonNull(id, "id");
            return this;
        }

        /** For one app: what {@code ${name}} stands for. {@code ${applicationId}} needs none. */
        public Builder placeholder(String name, String value) {
            last().placeholders.put(Objects.requireNonNull(name, "name"), Objects.requireNonNull(value, "value"));
            return this;
        }

        /** For one app: grants a permission that it requests and would not get, such as a dangerous one. */
        public Builder grant(String permission) {
            last().grants.add(Objects.requireNonNull(permission, "permission"));
            return this;
        }

        /** For one app: any name for the key that signs it. By default, all apps have the same. */
        public Builder signer(String name) {
            last().signer = Objects.requireNonNull(name, "name");
            return this;
        }

        /** Declares the Rust services of one of softbinder's own manifests, a TOML file. */
        public Builder nativeServices(Path manifest) {
            nativeManifests.add(Objects.requireNonNull(manifest, "manifest"));
            return this;
        }

        /** Gives the other JVMs these options, after the test's own. */
        public Builder jvmOptions(String... options) {
            jvmOptions.addAll(List.of(options));
            return this;
        }

        /** How long a process's start, a lifecycle callback and {@link App#bindService} may take. The default is a minute. */
        public Builder timeout(Duration limit) {
            if (limit.compareTo(LONGEST_TIMEOUT) > 0 || limit.toMillis() <= 0) {
                throw new IllegalArgumentException("a timeout must be from 1 ms to a day, not " + limit);
            }
            timeout = limit;
            return this;
        }

        /** As {@link App#start}. A builder can start one App after another. */
        public App start() {
            return new App(Installation.start(
                    new Installation.Plan(Manifests.read(apps), List.copyOf(nativeManifests), List.copyOf(jvmOptions), timeout)));
        }

        private AppSource last() {
            return apps.get(apps.size() - 1);
        }
    }
}
