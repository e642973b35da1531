package probe;

import android.app.Service;
import android.content.Intent;
import android.os.IBinder;
import android.os.Looper;
import android.os.RemoteException;
import android.os.ResultReceiver;
import android.os.ServiceManager;

/** A service that writes each callback to the test's journal. Its intents say how it behaves. */
public class Probe extends Service {
    public static final class Local extends Probe {}

    public static final class Remote extends Probe {}

    public static final class Isolated extends Probe {}

    public static final class Staff extends Probe {}

    public static class Broken extends Probe {
        @Override
        public void onCreate() {
            throw new ArithmeticException("as the test wishes");
        }
    }

    public static final class BrokenLocal extends Broken {}

    private final IJournal journal = IJournal.Stub.asInterface(ServiceManager.getService("journal"));

    @Override
    public void onCreate() {
        noteCallback("create");
    }

    @Override
    public IBinder onBind(Intent intent) {
        noteCallback("bind");
        return "NULL".equals(intent.getAction()) ? null : new ProbeObject(this);
    }

    @Override
    public boolean onUnbind(Intent intent) {
        noteCallback("unbind");
        return true;
    }

    @Override
    public void onRebind(Intent intent) {
        noteCallback("rebind");
    }

    @Override
    public int onStartCommand(Intent intent, int flags, int startId) {
        noteCallback("start " + startId + (flags == 0 ? "" : " flags " + flags) + (intent == null ? " without intent" : ""));
        if (intent == null) {
            return START_STICKY;
        }
        ResultReceiver receiver = intent.getParcelableExtra("receiver", ResultReceiver.class);
        if (receiver != null) {
            receiver.send(startId, intent.getExtras());
        }
        return intent.getIntExtra("mode", START_STICKY);
    }

    @Override
    public void onDestroy() {
        noteCallback("destroy");
    }

    void note(String entry) {
        try {
            journal.add(entry);
        } catch (RemoteException failure) {
            throw new IllegalStateException(failure);
        }
    }

    private void noteCallback(String entry) {
        note(Looper.getMainLooper().isCurrentThread() ? entry : entry + " off the main thread");
    }
}
