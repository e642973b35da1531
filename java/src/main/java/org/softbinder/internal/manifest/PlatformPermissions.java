package org.softbinder.internal.manifest;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.net.URI;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.Map;

/** The permissions that Android itself defines, from the compiled manifest in the framework's jar. */
final class PlatformPermissions {
    /** A class that is only in that jar. */
    private static final String NEIGHBOUR = "android/Manifest.class";
    private static final int STRING_POOL = 0x0001;
    private static final int START_ELEMENT = 0x0102;
    private static final Map<String, Protection> ALL = read(load());

    private PlatformPermissions() {}

    /** Null if Android has no such permission. */
    static Protection find(String name) {
        return ALL.get(name);
    }

    private static ByteBuffer load() {
        String neighbour = PlatformPermissions.class.getResource("/" + NEIGHBOUR).toString();
        try (InputStream bytes = URI.create(neighbour.replace(NEIGHBOUR, "AndroidManifest.xml")).toURL().openStream()) {
            return ByteBuffer.wrap(bytes.readAllBytes()).order(ByteOrder.LITTLE_ENDIAN);
        } catch (IOException failure) {
            throw new UncheckedIOException("cannot read Android's own manifest beside " + neighbour, failure);
        }
    }

    /** The file is a row of chunks. Each begins with its type, the size of its header and its own size. */
    private static Map<String, Protection> read(ByteBuffer file) {
        Map<String, Protection> all = new HashMap<>();
        int pool = 0;
        for (int chunk = file.getChar(2); chunk < file.limit(); chunk += file.getInt(chunk + 4)) {
            int body = chunk + file.getChar(chunk + 2);
            if (file.getChar(chunk) == STRING_POOL) {
                pool = chunk;
            } else if (file.getChar(chunk) == START_ELEMENT && string(file, pool, file.getInt(body + 4)).equals("permission")) {
                Map<String, Integer> attributes = attributes(file, pool, body);
                Protection protection = Protection.ofBits(attributes.getOrDefault("protectionLevel", 0));
                all.put(string(file, pool, attributes.get("name")), protection);
            }
        }
        return all;
    }

    /** Each attribute's number, which for a text is its index in the pool. */
    private static Map<String, Integer> attributes(ByteBuffer file, int pool, int element) {
        Map<String, Integer> attributes = new HashMap<>();
        for (int index = 0; index < file.getChar(element + 12); index++) {
            int attribute = element + file.getChar(element + 8) + index * file.getChar(element + 10);
            attributes.put(string(file, pool, file.getInt(attribute + 4)), file.getInt(attribute + 16));
        }
        return attributes;
    }

    /** This file's strings are UTF-16, each after its length. */
    private static String string(ByteBuffer file, int pool, int index) {
        int start = pool + file.getInt(pool + 20) + file.getInt(pool + file.getChar(pool + 2) + 4 * index);
        return new String(file.array(), start + 2, 2 * file.getChar(start), StandardCharsets.UTF_16LE);
    }
}
