package org.softbinder.internal.runtime;

import static java.util.Map.entry;

import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.regex.Pattern;

/**
 * Android's system properties. The processes of a daemon share them, C++ ones too, through a folder
 * with one file for each.
 */
public final class PropertyStore {
    /** A JVM's property of this prefix gives Android's its first value. */
    private static final String JVM_PREFIX = "softbinder.prop.";

    /** No such name can lead out of the folder, or be that of a draft. */
    private static final Pattern NAME = Pattern.compile("[\\w@:-]+(\\.[\\w@:-]+)*");

    private static final String ABI = System.getProperty("os.arch").equals("aarch64") ? "arm64-v8a" : "x86_64";
    private static final Map<String, String> BUILD = Map.ofEntries(
            entry("ro.build.version.sdk", "34"),
            entry("ro.build.version.release", "14"),
            entry("ro.build.version.release_or_codename", "14"),
            entry("ro.build.version.codename", "REL"),
            entry("ro.build.version.all_codenames", "REL"),
            entry("ro.build.type", "user"),
            entry("ro.product.brand", "softbinder"),
            entry("ro.product.manufacturer", "softbinder"),
            entry("ro.product.model", "softbinder"),
            entry("ro.product.cpu.abilist", ABI),
            entry("ro.product.cpu.abilist64", ABI));

    /** What was set while the process had no daemon. */
    private static final Map<String, String> UNSHARED = new ConcurrentHashMap<>();

    private PropertyStore() {}

    /** Empty if it is not set. */
    public static String get(String name) {
        Path folder = folder();
        if (folder != null && NAME.matcher(name).matches()) {
            File file = folder.resolve(name).toFile();
            try {
                if (file.exists()) {
                    return new String(Files.readAllBytes(file.toPath()), StandardCharsets.UTF_8);
                }
            } catch (IOException failure) {
                throw new UncheckedIOException("cannot read the system property " + name, failure);
            }
        }
        return UNSHARED.getOrDefault(name, System.getProperty(JVM_PREFIX + name, BUILD.getOrDefault(name, "")));
    }

    public static void set(String name, String value) {
        if (!NAME.matcher(name).matches()) {
            throw new IllegalArgumentException("\"" + name + "\" is not the name of a system property");
        }
        if (name.startsWith("ctl.") || name.equals("sys.powerctl")) {
            throw Unsupported.feature("Android's init, which acts on " + name + ",");
        }
        if (name.startsWith("ro.") && !get(name).isEmpty()) {
            throw new IllegalStateException("the system property " + name + " is read-only, and has a value");
        }
        Path folder = folder();
        if (folder == null) {
            UNSHARED.put(name, value);
            return;
        }
        try {
            Path draft = Files.createTempFile(Files.createDirectories(folder), ".", null);
            Files.write(draft, value.getBytes(StandardCharsets.UTF_8));
            Files.move(draft, folder.resolve(name), StandardCopyOption.ATOMIC_MOVE);
        } catch (IOException failure) {
            throw new UncheckedIOException("cannot set the system property " + name, failure);
        }
    }

    private static Path folder() {
        String given = System.getenv().getOrDefault("SOFTBINDER_PROPERTIES", "");
        if (!given.isEmpty()) {
            return Path.of(given);
        }
        Path connected = AndroidRuntime.socket();
        String socket = connected != null ? connected.toString() : System.getenv("SOFTBINDER_SOCKET");
        return socket == null || socket.isEmpty() ? null : Path.of(socket + ".properties");
    }
}
