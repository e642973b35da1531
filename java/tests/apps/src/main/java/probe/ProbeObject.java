package probe;

import android.app.ActivityManager;
import android.app.Application;
import android.content.ComponentName;
import android.content.Context;
import android.content.Intent;
import android.content.ServiceConnection;
import android.os.Binder;
import android.os.Bundle;
import android.os.IBinder;
import android.os.ParcelFileDescriptor;
import android.os.Process;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.UncheckedIOException;

/** What a {@link Probe} returns from {@code onBind}. */
final class ProbeObject extends IProbe.Stub {
    private final Probe service;

    ProbeObject(Probe service) {
        this.service = service;
    }

    @Override
    public Bundle observe(String permission) {
        System.out.println("observed by pid " + Process.myPid());
        Bundle seen = new Bundle();
        seen.putInt("pid", Process.myPid());
        seen.putInt("uid", Process.myUid());
        seen.putString("process", Application.getProcessName());
        seen.putString("properties", System.getProperty("probe.option") + " " + System.getProperty("probe.property"));
        seen.putBoolean("created", service.getApplication() instanceof ProbeApplication own && own.isCreated);
        seen.putStringArray("processes", service.getSystemService(ActivityManager.class)
                .getRunningAppProcesses().stream().map(each -> each.processName).sorted().toArray(String[]::new));

        seen.putInt("callingUid", Binder.getCallingUid());
        seen.putStringArray("callingPackages", service.getPackageManager().getPackagesForUid(Binder.getCallingUid()));
        seen.putInt("callersPermission", service.checkCallingPermission(permission));
        long identity = Binder.clearCallingIdentity();
        seen.putInt("clearedUid", Binder.getCallingUid());
        seen.putInt("clearedPermission", service.checkCallingOrSelfPermission(permission));
        Binder.restoreCallingIdentity(identity);
        return seen;
    }

    @Override
    public void enforce(String permission) {
        service.enforceCallingPermission(permission, "enforce");
    }

    @Override
    public void start(Intent intent) {
        service.startService(intent);
    }

    @Override
    public boolean stopSelf(int startId) {
        return service.stopSelfResult(startId);
    }

    @Override
    public void note(int number) {
        service.note("note " + number);
    }

    @Override
    public ParcelFileDescriptor store(ParcelFileDescriptor source, String name) {
        try {
            try (InputStream in = new ParcelFileDescriptor.AutoCloseInputStream(source);
                    OutputStream out = service.openFileOutput(name, Context.MODE_PRIVATE)) {
                in.transferTo(out);
            }
            return ParcelFileDescriptor.open(service.getFileStreamPath(name), ParcelFileDescriptor.MODE_READ_ONLY);
        } catch (IOException failure) {
            throw new UncheckedIOException(failure);
        }
    }

    @Override
    public void throwUncarriable() {
        throw new ArithmeticException("Binder cannot carry this");
    }

    @Override
    public void crashMainThread() {
        service.getMainExecutor().execute(() -> {
            throw new ArithmeticException("on the main thread");
        });
    }

    @Override
    public void leak(Intent intent) {
        service.bindService(intent, new ServiceConnection() {
            @Override
            public void onServiceConnected(ComponentName name, IBinder other) {}

            @Override
            public void onServiceDisconnected(ComponentName name) {}
        }, Context.BIND_AUTO_CREATE);
    }
}
