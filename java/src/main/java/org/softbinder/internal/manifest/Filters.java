package org.softbinder.internal.manifest;

import android.content.IntentFilter;
import android.os.Bundle;
import android.os.PatternMatcher;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import softbinder.app.ServiceDeclaration.Filter;

/** Turns a declared filter into Android's, which then does the matching. */
public final class Filters {
    /** By what follows {@code path} or {@code ssp} in an attribute's name. */
    private static final Map<String, Integer> PATTERN_KINDS = Map.of(
            "", PatternMatcher.PATTERN_LITERAL,
            "Prefix", PatternMatcher.PATTERN_PREFIX,
            "Suffix", PatternMatcher.PATTERN_SUFFIX,
            "Pattern", PatternMatcher.PATTERN_SIMPLE_GLOB,
            "AdvancedPattern", PatternMatcher.PATTERN_ADVANCED_GLOB);

    private Filters() {}

    public static IntentFilter toAndroid(Filter declared) {
        IntentFilter filter = new IntentFilter();
        filter.setPriority(declared.priority);
        List.of(declared.actions).forEach(filter::addAction);
        List.of(declared.categories).forEach(filter::addCategory);
        for (Bundle data : declared.data) {
            addData(filter, data);
        }
        return filter;
    }

    static List<String> dataAttributes() {
        List<String> keys = new ArrayList<>(List.of("mimeType", "scheme", "host", "port"));
        PATTERN_KINDS.keySet().forEach(kind -> keys.addAll(List.of("path" + kind, "ssp" + kind)));
        return keys;
    }

    private static void addData(IntentFilter filter, Bundle data) {
        if (data.containsKey("mimeType")) {
            try {
                filter.addDataType(data.getString("mimeType"));
            } catch (IntentFilter.MalformedMimeTypeException malformed) {
                throw new IllegalArgumentException("has the malformed android:mimeType " + malformed.getMessage());
            }
        }
        if (data.containsKey("scheme")) {
            filter.addDataScheme(data.getString("scheme"));
        }
        if (data.containsKey("host")) {
            filter.addDataAuthority(data.getString("host"), data.getString("port"));
        }
        PATTERN_KINDS.forEach((suffix, kind) -> {
            if (data.containsKey("path" + suffix)) {
                filter.addDataPath(data.getString("path" + suffix), kind);
            }
            if (data.containsKey("ssp" + suffix)) {
                filter.addDataSchemeSpecificPart(data.getString("ssp" + suffix), kind);
            }
        });
    }
}
