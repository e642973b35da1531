package org.softbinder.internal.harness;

import java.time.Duration;
import org.softbinder.internal.app.AppProcess;
import org.softbinder.internal.app.ServiceHost;

/** The first app's main process, which is the test's own JVM. The manager launches it as any other. */
final class Resident {
    final AppProcess process;
    private final Crashes crashes;
    private ServiceHost host;
    private String token;

    Resident(AppProcess process, Crashes crashes) {
        this.process = process;
        this.crashes = crashes;
    }

    synchronized void launch(String givenToken) {
        token = givenToken;
        host = ServiceHost.attach(process, token, () -> {});
    }

    /**
     * Does to the services what the death of the process would. Call it on the main thread.
     *
     * @return the token of the launch that has ended, or null if it hosted nothing
     */
    synchronized String abandonServices() {
        if (host == null) {
            return null;
        }
        host.abandon();
        host = null;
        return token;
    }

    /** Returns after the main thread has run what was posted before. */
    void destroyServices(Duration timeout) {
        MainThread.run("destroy the services", timeout, () -> {
            ServiceHost ending;
            synchronized (this) {
                ending = host;
                host = null;
            }
            if (ending != null) {
                ending.destroyAll(crashes::addOfOwnProcess);
            }
        });
    }
}
