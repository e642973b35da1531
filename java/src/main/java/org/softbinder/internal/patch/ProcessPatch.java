package org.softbinder.internal.patch;

import android.os.Process;
import android.util.Log;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.softbinder.internal.runtime.Syscall;

/** Signals and priorities. The rest of its natives are for the system server. */
@Patch(Process.class)
public final class ProcessPatch {
    private static final int CLOCK_PROCESS_CPUTIME_ID = 2;

    /** Kept and not applied: without privileges, a thread could never get its priority back. */
    private static final Map<Integer, Integer> PRIORITIES = new ConcurrentHashMap<>();

    private ProcessPatch() {}

    public static void setThreadPriority(int priority) {
        setThreadPriority(0, priority);
    }

    public static void setThreadPriority(int tid, int priority) {
        PRIORITIES.put(tid == 0 ? Process.myTid() : tid, Math.max(-20, Math.min(priority, 19)));
    }

    public static int getThreadPriority(int tid) {
        return PRIORITIES.getOrDefault(tid == 0 ? Process.myTid() : tid, Process.THREAD_PRIORITY_DEFAULT);
    }

    public static void sendSignal(int pid, int signal) {
        Log.i("Process", "Sending signal. PID: " + pid + " SIG: " + signal);
        sendSignalQuiet(pid, signal);
    }

    public static void sendSignalQuiet(int pid, int signal) {
        if (pid > 0) {
            Syscall.attempt("kill", pid, signal);
        }
    }

    public static long getElapsedCpuTime() {
        return SystemClockPatch.nanos(CLOCK_PROCESS_CPUTIME_ID) / 1_000_000;
    }

    /** {@code Process} keeps the name for {@code myProcessName}. The JVM's command line stays. */
    public static void setArgV0Native(String name) {}
}
