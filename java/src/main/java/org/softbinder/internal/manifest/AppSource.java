package org.softbinder.internal.manifest;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Objects;
import java.util.Properties;
import java.util.Set;

/** A manifest, and what a build script or a device's user would add to it. */
public final class AppSource {
    private static final String GRADLE_CONFIG = "com/android/tools/test_config.properties";

    public final Path manifest;
    public final Map<String, String> placeholders = new HashMap<>();
    public final Set<String> grants = new LinkedHashSet<>();
    /** What relative class names start from. Null leaves that to the manifest's {@code package}. */
    public String namespace;
    /** Null if it is the namespace. */
    public String applicationId;
    public String signer = "debug";

    public AppSource(Path manifest) {
        this.manifest = Objects.requireNonNull(manifest, "manifest");
    }

    /** The manifest that the Android Gradle plug-in has merged for unit tests. */
    public static AppSource merged(ClassLoader loader) {
        Properties config = new Properties();
        try (InputStream bytes = loader.getResourceAsStream(GRADLE_CONFIG)) {
            if (bytes != null) {
                config.load(bytes);
            }
        } catch (IOException failure) {
            throw new UncheckedIOException("cannot read " + GRADLE_CONFIG, failure);
        }
        String path = config.getProperty("android_merged_manifest");
        if (path == null) {
            throw new IllegalStateException("no " + GRADLE_CONFIG + " on the class path names a merged manifest; "
                    + "set testOptions.unitTests.includeAndroidResources = true, or give the manifest's path");
        }
        return new AppSource(Path.of(path));
    }
}
