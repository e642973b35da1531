package android.os;

import static android.system.OsConstants.EINVAL;
import static android.system.OsConstants.MAP_ANONYMOUS;
import static android.system.OsConstants.MAP_FIXED;
import static android.system.OsConstants.MAP_PRIVATE;
import static android.system.OsConstants.MAP_SHARED;
import static android.system.OsConstants.MFD_CLOEXEC;
import static android.system.OsConstants.PROT_EXEC;
import static android.system.OsConstants.PROT_READ;
import static android.system.OsConstants.PROT_WRITE;

import android.system.ErrnoException;
import android.system.Os;
import java.io.Closeable;
import java.io.FileDescriptor;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import libcore.io.IoUtils;
import org.softbinder.internal.runtime.Cleanups;
import org.softbinder.internal.runtime.Syscall;

/** Android's shared memory, on a memfd. Android's class builds its buffers with ART's own constructors. */
public final class SharedMemory implements Parcelable, Closeable {
    private static final int MFD_ALLOW_SEALING = 2;
    private static final int MAX_NAME = 60;
    private static final int F_ADD_SEALS = 1033;
    private static final int F_GET_SEALS = 1034;
    private static final int SEAL_SHRINK_AND_GROW = 0x6;
    private static final int SEAL_WRITE = 0x8;
    private static final int SEAL_FUTURE_WRITE = 0x10;

    /** The length of each mapping that {@link #unmap} accepts, by its address. */
    private static final Map<Long, Integer> MAPPINGS = new ConcurrentHashMap<>();

    public static final Creator<SharedMemory> CREATOR = new Creator<>() {
        @Override
        public SharedMemory createFromParcel(Parcel source) {
            return new SharedMemory(source.readRawFileDescriptor());
        }

        @Override
        public SharedMemory[] newArray(int size) {
            return new SharedMemory[size];
        }
    };

    private final FileDescriptor fd;
    private final int size;
    private final Runnable closer;

    private SharedMemory(FileDescriptor fd) {
        this.fd = fd;
        size = fd == null ? -1 : sizeOf(fd);
        if (size <= 0) {
            IoUtils.closeQuietly(fd);
            throw new IllegalArgumentException("the descriptor is not one of shared memory, of 1 byte to 2 GiB");
        }
        closer = Cleanups.register(this, () -> IoUtils.closeQuietly(fd));
    }

    public static SharedMemory create(String name, int size) throws ErrnoException {
        if (size <= 0) {
            throw new IllegalArgumentException("shared memory cannot have " + size + " bytes");
        }
        String label = name == null ? "shared" : name.substring(0, Math.min(name.length(), MAX_NAME));
        FileDescriptor fd = Os.memfd_create(label, MFD_CLOEXEC | MFD_ALLOW_SEALING);
        try {
            Os.ftruncate(fd, size);
            Os.fcntlInt(fd, F_ADD_SEALS, SEAL_SHRINK_AND_GROW);
        } catch (ErrnoException failure) {
            IoUtils.closeQuietly(fd);
            throw failure;
        }
        return new SharedMemory(fd);
    }

    public static SharedMemory fromFileDescriptor(ParcelFileDescriptor fd) {
        return new SharedMemory(Syscall.descriptor(fd.detachFd()));
    }

    /** The size of a memfd, or -1 for any other file. */
    private static int sizeOf(FileDescriptor fd) {
        try {
            Os.fcntlVoid(fd, F_GET_SEALS);
            long size = Os.fstat(fd).st_size;
            return size <= Integer.MAX_VALUE ? (int) size : -1;
        } catch (ErrnoException notInMemory) {
            return -1;
        }
    }

    /** Only {@code PROT_WRITE} can be taken away. Mappings that exist keep it. */
    public boolean setProtect(int prot) {
        checkOpen();
        checkProtection(prot);
        try {
            boolean isWritable = (Os.fcntlVoid(fd, F_GET_SEALS) & (SEAL_WRITE | SEAL_FUTURE_WRITE)) == 0;
            if ((prot & PROT_WRITE) != 0) {
                return isWritable;
            }
            if (isWritable) {
                Os.fcntlInt(fd, F_ADD_SEALS, SEAL_FUTURE_WRITE);
            }
            return (prot & PROT_READ) != 0;
        } catch (ErrnoException refused) {
            return false;
        }
    }

    public FileDescriptor getFileDescriptor() {
        return fd;
    }

    public int getFd() {
        return Syscall.number(fd);
    }

    public ParcelFileDescriptor getFdDup() throws IOException {
        return ParcelFileDescriptor.dup(fd);
    }

    public int getSize() {
        checkOpen();
        return size;
    }

    public ByteBuffer mapReadWrite() throws ErrnoException {
        return map(PROT_READ | PROT_WRITE, 0, size);
    }

    public ByteBuffer mapReadOnly() throws ErrnoException {
        return map(PROT_READ, 0, size);
    }

    public ByteBuffer map(int prot, int offset, int length) throws ErrnoException {
        checkOpen();
        checkProtection(prot);
        if (offset < 0 || length <= 0 || length > size - offset) {
            throw new IllegalArgumentException(length + " bytes at " + offset + " are not within " + size);
        }
        if ((prot & (PROT_READ | PROT_WRITE)) == 0) {
            // Any use of such a buffer would end the JVM.
            throw new ErrnoException("mmap", EINVAL);
        }
        long address = Os.mmap(0, length, prot, MAP_SHARED, fd, offset);
        ByteBuffer buffer = Syscall.wrap(address, length);
        MAPPINGS.put(address, length);
        Cleanups.register(buffer, () -> {
            MAPPINGS.remove(address);
            Syscall.attempt("munmap", address, length);
        });
        return (prot & PROT_WRITE) == 0 ? buffer.asReadOnlyBuffer() : buffer;
    }

    /** The JDK cannot invalidate a buffer, so empty pages take the memory's place until it is collected. */
    public static void unmap(ByteBuffer buffer) {
        long address = Syscall.address(buffer);
        Integer length = MAPPINGS.get(address);
        if (length == null) {
            throw new IllegalArgumentException("the buffer did not come from SharedMemory.map");
        }
        int flags = MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS;
        Syscall.callOrFail("mmap", address, length, PROT_READ | PROT_WRITE, flags, -1, 0);
        buffer.limit(0);
    }

    @Override
    public void close() {
        closer.run();
    }

    @Override
    public int describeContents() {
        return CONTENTS_FILE_DESCRIPTOR;
    }

    @Override
    public void writeToParcel(Parcel dest, int flags) {
        checkOpen();
        dest.writeFileDescriptor(fd);
    }

    private void checkOpen() {
        if (!fd.valid()) {
            throw new IllegalStateException("the SharedMemory has been closed");
        }
    }

    private static void checkProtection(int prot) {
        if ((prot & ~(PROT_READ | PROT_WRITE | PROT_EXEC)) != 0) {
            throw new IllegalArgumentException(prot + " is not a set of PROT_ flags");
        }
    }
}
