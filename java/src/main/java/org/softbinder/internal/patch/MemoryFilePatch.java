package org.softbinder.internal.patch;

import android.os.MemoryFile;
import android.os.ParcelFileDescriptor;
import android.os.SharedMemory;
import java.io.FileDescriptor;
import java.io.IOException;

/** A memfd is never purged. */
@Patch(MemoryFile.class)
public final class MemoryFilePatch {
    private MemoryFilePatch() {}

    public static boolean native_pin(FileDescriptor fd, boolean isPinned) {
        return false;
    }

    public static int native_get_size(FileDescriptor fd) throws IOException {
        try (SharedMemory memory = SharedMemory.fromFileDescriptor(ParcelFileDescriptor.dup(fd))) {
            return memory.getSize();
        } catch (IllegalArgumentException notInMemory) {
            return -1;
        }
    }
}
