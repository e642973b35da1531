package org.softbinder.internal.app;

import android.app.ActivityManager.RunningAppProcessInfo;
import android.app.Notification;
import android.content.ComponentName;
import android.os.IBinder;
import android.os.Process;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import softbinder.app.AppDeclaration;
import softbinder.app.RunningProcess;

/** What Android's own {@code Service} and {@code ActivityManager} ask of the system. */
final class AppActivityManager extends RefusingActivityManager {
    private final AppProcess process;

    AppActivityManager(AppProcess process) {
        this.process = process;
    }

    @Override
    public boolean stopServiceToken(ComponentName component, IBinder token, int startId) {
        return ((ServiceHost.Life) token).stopSelf(startId);
    }

    /** No process is ever killed for memory here, and there is no screen for the notification. */
    @Override
    public void setServiceForeground(
            ComponentName component, IBinder token, int id, Notification notification, int flags, int type) {
        ((ServiceHost.Life) token).foregroundType = id == 0 ? 0 : type;
    }

    @Override
    public int getForegroundServiceType(ComponentName component, IBinder token) {
        return ((ServiceHost.Life) token).foregroundType;
    }

    /** As on a device, an app sees only the processes of its own uid. */
    @Override
    public List<RunningAppProcessInfo> getRunningAppProcesses() {
        Map<Integer, RunningAppProcessInfo> byPid = new LinkedHashMap<>();
        add(byPid, Process.myPid(), process.name, process.app.packageName);
        for (AppDeclaration app : process.packages.withUid(Process.myUid())) {
            if (app.residentPid != 0) {
                add(byPid, app.residentPid, app.processName, app.packageName);
            }
        }
        for (RunningProcess running : Managers.ask(process.appManager::listProcesses)) {
            add(byPid, running.pid, running.name, running.packageName);
        }
        return new ArrayList<>(byPid.values());
    }

    private static void add(Map<Integer, RunningAppProcessInfo> byPid, int pid, String name, String packageName) {
        RunningAppProcessInfo info = new RunningAppProcessInfo(name, pid, new String[] {packageName});
        info.uid = Process.myUid();
        byPid.putIfAbsent(pid, info);
    }
}
