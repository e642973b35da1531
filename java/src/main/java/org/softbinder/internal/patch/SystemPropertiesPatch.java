package org.softbinder.internal.patch;

import android.os.SystemProperties;
import java.util.Objects;
import java.util.concurrent.CopyOnWriteArrayList;
import org.softbinder.internal.runtime.Members;
import org.softbinder.internal.runtime.PropertyStore;

/** The natives over {@link PropertyStore}. A handle is a place in the list of names, from 1. */
@Patch(SystemProperties.class)
public final class SystemPropertiesPatch {
    private static final CopyOnWriteArrayList<String> FOUND = new CopyOnWriteArrayList<>();

    private SystemPropertiesPatch() {}

    public static String native_get(String name, String fallback) {
        String value = PropertyStore.get(name);
        return value.isEmpty() ? Objects.toString(fallback, "") : value;
    }

    public static long native_get_long(String name, long fallback) {
        String value = PropertyStore.get(name).strip();
        try {
            boolean isHex = value.startsWith("0x") || value.startsWith("0X");
            return value.isEmpty() ? fallback : isHex ? Long.decode(value) : Long.parseLong(value);
        } catch (NumberFormatException notANumber) {
            return fallback;
        }
    }

    public static int native_get_int(String name, int fallback) {
        long value = native_get_long(name, fallback);
        return value == (int) value ? (int) value : fallback;
    }

    public static boolean native_get_boolean(String name, boolean fallback) {
        return switch (PropertyStore.get(name)) {
            case "1", "y", "yes", "on", "true" -> true;
            case "0", "n", "no", "off", "false" -> false;
            default -> fallback;
        };
    }

    public static void native_set(String name, String value) {
        PropertyStore.set(name, Objects.toString(value, ""));
    }

    public static long native_find(String name) {
        if (PropertyStore.get(name).isEmpty()) {
            return 0;
        }
        FOUND.addIfAbsent(name);
        return FOUND.indexOf(name) + 1;
    }

    public static String native_get(long handle) {
        return native_get(nameOf(handle), "");
    }

    public static int native_get_int(long handle, int fallback) {
        return native_get_int(nameOf(handle), fallback);
    }

    public static long native_get_long(long handle, long fallback) {
        return native_get_long(nameOf(handle), fallback);
    }

    public static boolean native_get_boolean(long handle, boolean fallback) {
        return native_get_boolean(nameOf(handle), fallback);
    }

    /** {@code SystemProperties} keeps the callbacks itself. */
    public static void native_add_change_callback() {}

    public static void native_report_sysprop_change() {
        Members.invoke(Members.method(SystemProperties.class, "callChangeCallbacks"), null);
    }

    private static String nameOf(long handle) {
        return FOUND.get((int) handle - 1);
    }
}
