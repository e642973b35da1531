package org.softbinder.internal.manifest;

/** Who gets a permission by asking for it. */
enum Protection {
    NORMAL,
    /** Those whom the user allows it. */
    DANGEROUS,
    /** Those who are signed as its definer is. */
    SIGNATURE,
    /** No ordinary app. */
    INTERNAL;

    /** Null if no word is a level. Flags such as {@code |privileged} concern system apps. */
    static Protection parse(String level) {
        if (Values.typed(level) instanceof Integer bits) {
            return ofBits(bits);
        }
        Protection found = null;
        for (String word : level.split("\\|")) {
            Protection named = switch (word.strip()) {
                case "normal" -> NORMAL;
                case "dangerous" -> DANGEROUS;
                case "signature", "signatureOrSystem" -> SIGNATURE;
                case "internal" -> INTERNAL;
                default -> null;
            };
            found = named != null && (found == null || named.compareTo(found) > 0) ? named : found;
        }
        return found;
    }

    static Protection ofBits(int bits) {
        return switch (bits & 0xf) {
            case 0 -> NORMAL;
            case 1 -> DANGEROUS;
            case 2, 3 -> SIGNATURE;
            default -> INTERNAL;
        };
    }
}
