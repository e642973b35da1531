package org.softbinder.internal.patch;

import java.io.ByteArrayOutputStream;

/**
 * The bytes of {@code writeString8} on a device: UTF-8 with a terminating zero, but U+0000 takes two
 * bytes and half of a surrogate pair takes three. The JDK's JNI differs in that a whole pair takes six.
 */
final class ArtUtf8 {
    private static final int REPLACEMENT = 0xfffd;

    private ArtUtf8() {}

    static byte[] encode(String text) {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream(text.length() + 1);
        for (int at = 0; at < text.length(); at = text.offsetByCodePoints(at, 1)) {
            int point = text.codePointAt(at);
            int following = point >= 0x10000 ? 3 : point >= 0x800 ? 2 : point >= 0x80 || point == 0 ? 1 : 0;
            bytes.write(following == 0 ? point : 0xff80 >> following | point >> 6 * following);
            while (following-- > 0) {
                bytes.write(0x80 | point >> 6 * following & 0x3f);
            }
        }
        bytes.write(0);
        return bytes.toByteArray();
    }

    static String decode(byte[] terminated) {
        StringBuilder text = new StringBuilder(terminated.length);
        for (int at = 0; terminated[at] != 0; ) {
            int leadingOnes = Integer.numberOfLeadingZeros(~terminated[at] << 24 | 0x800000);
            int point = terminated[at++] & 0x7f >> leadingOnes;
            int length = 1;
            for (; length < leadingOnes && (terminated[at] & 0xc0) == 0x80; length++) {
                point = point << 6 | terminated[at++] & 0x3f;
            }
            boolean isWhole = leadingOnes == 0 || length == leadingOnes && length >= 2 && length <= 4;
            text.appendCodePoint(isWhole && Character.isValidCodePoint(point) ? point : REPLACEMENT);
        }
        return text.toString();
    }
}
