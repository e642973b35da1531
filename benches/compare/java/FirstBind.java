package bench;

import android.app.Service;
import android.content.Intent;
import android.os.IBinder;
import java.nio.file.Path;
import org.softbinder.App;

/** Prints the nanoseconds of this JVM's first {@code bindService}, which has to start a process. */
public final class FirstBind {
    public static final class Remote extends Service {
        @Override
        public IBinder onBind(Intent intent) {
            return new Calls.Echo();
        }
    }

    private FirstBind() {}

    public static void main(String[] arguments) {
        try (App app = App.start(Path.of(arguments[0]))) {
            long start = System.nanoTime();
            IBinder service = app.bindService(new Intent(app.context(), Remote.class));
            long elapsed = System.nanoTime() - start;
            if (service instanceof Calls.Echo || !service.pingBinder()) {
                throw new AssertionError("the service does not run in another process");
            }
            System.out.println(elapsed);
        }
    }
}
