package probe;

import static org.junit.jupiter.api.Assertions.assertEquals;

import android.content.Intent;
import android.os.ServiceManager;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.softbinder.App;

class DeathOfTheTestTest {
    /** A test that never gets to close its App. */
    public static void main(String[] arguments) throws IOException {
        App app = App.start(Scene.PROBE);
        ServiceManager.addService("journal", new Scene.Journal());
        app.bindService(new Intent(app.context(), Probe.Remote.class));
        System.out.println("bound");
        System.in.read();
    }

    @Test
    void theDaemonAndTheChildrenEndWithAKilledJvm(@TempDir Path folder) throws IOException {
        List<ProcessHandle> descendants;
        try (Program test = Program.java(null, folder, DeathOfTheTestTest.class)) {
            test.waitForLine("bound");
            descendants = test.handle().descendants().toList();
        }
        assertEquals(3, descendants.size(), "the daemon, its servicemanager and :remote");
        Scene.waitUntil("all have ended", () -> descendants.stream().noneMatch(DeathOfTheTestTest::runs));
    }

    /** An orphan stays a zombie in a container whose first process reaps none. */
    private static boolean runs(ProcessHandle process) {
        try {
            return process.isAlive() && !Files.readString(Path.of("/proc/" + process.pid() + "/status")).contains("State:\tZ");
        } catch (IOException gone) {
            return false;
        }
    }
}
