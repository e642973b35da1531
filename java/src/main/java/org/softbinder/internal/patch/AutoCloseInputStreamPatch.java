package org.softbinder.internal.patch;

import android.os.ParcelFileDescriptor.AutoCloseInputStream;
import java.io.IOException;
import java.io.InputStream;

/** JDK 17's {@code FileInputStream} seeks in these methods, which fails on a pipe. Android's does not. */
@Patch(value = AutoCloseInputStream.class, overrides = true)
public final class AutoCloseInputStreamPatch {
    private AutoCloseInputStreamPatch() {}

    public static byte[] readAllBytes(AutoCloseInputStream self) throws IOException {
        return readNBytes(self, Integer.MAX_VALUE);
    }

    public static byte[] readNBytes(AutoCloseInputStream self, int length) throws IOException {
        InputStream plain = new InputStream() {
            @Override
            public int read() throws IOException {
                return self.read();
            }

            @Override
            public int read(byte[] bytes, int offset, int count) throws IOException {
                return self.read(bytes, offset, count);
            }
        };
        return plain.readNBytes(length);
    }
}
