package probe;

import android.app.Application;

public final class ProbeApplication extends Application {
    volatile boolean isCreated;

    @Override
    public void onCreate() {
        isCreated = true;
    }
}
