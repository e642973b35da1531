package org.softbinder.internal.patch;

import android.os.Process;
import android.os.SystemProperties;
import android.util.Log;
import java.time.LocalDateTime;
import java.util.Objects;

/** Writes the log to the current {@code System.err}, with logcat's columns. */
@Patch(Log.class)
public final class LogPatch {
    private static final String LEVELS = "??VDIWEF";
    private static final int MAX_PAYLOAD = 4068;

    private LogPatch() {}

    public static int println_native(int buffer, int priority, String tag, String message) {
        Objects.requireNonNull(message, "println needs a message");
        char level = LEVELS.charAt(Math.max(0, Math.min(priority, Log.ASSERT)));
        String prefix = timestamp() + " " + Process.myPid() + " " + Process.myTid() + " " + level + " "
                + printable(Objects.toString(tag, "")) + ": ";
        StringBuilder lines = new StringBuilder();
        for (String line : message.split("\n")) {
            lines.append(prefix).append(printable(line)).append('\n');
        }
        System.err.print(lines);
        return Math.max(1, message.length());
    }

    public static boolean isLoggable(String tag, int priority) {
        String setting = SystemProperties.get("log.tag." + tag, SystemProperties.get("log.tag", "I"));
        int least = "VDIWEAS".indexOf(Character.toUpperCase(setting.charAt(0)));
        return priority >= (least < 0 ? Log.INFO : Log.VERBOSE + least);
    }

    public static int logger_entry_max_payload_native() {
        return MAX_PAYLOAD;
    }

    private static String timestamp() {
        // A formatter would load the locale data, which takes longer than the rest of a process's start.
        LocalDateTime now = LocalDateTime.now();
        return digits(now.getMonthValue(), 2) + "-" + digits(now.getDayOfMonth(), 2) + " " + digits(now.getHour(), 2)
                + ":" + digits(now.getMinute(), 2) + ":" + digits(now.getSecond(), 2) + "."
                + digits(now.getNano() / 1_000_000, 3);
    }

    private static String digits(int number, int count) {
        return Integer.toString(1000 + number).substring(4 - count);
    }

    /** A peer's text must not steer the terminal. */
    private static String printable(String text) {
        StringBuilder shown = new StringBuilder();
        for (char unit : text.toCharArray()) {
            if (Character.isISOControl(unit) && unit != '\t') {
                shown.append(unit < 0x10 ? "\\x0" : "\\x").append(Integer.toHexString(unit));
            } else {
                shown.append(unit);
            }
        }
        return shown.toString();
    }
}
