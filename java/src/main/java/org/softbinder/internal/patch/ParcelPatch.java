package org.softbinder.internal.patch;

import android.os.IBinder;
import android.os.Parcel;
import android.os.ParcelFileDescriptor;
import android.os.SharedMemory;
import android.system.ErrnoException;
import android.system.OsConstants;
import java.io.FileDescriptor;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Objects;
import org.softbinder.internal.runtime.Binders;
import org.softbinder.internal.runtime.NativeParcel;
import org.softbinder.internal.runtime.Syscall;
import org.softbinder.internal.runtime.WorkSource;

/** A parcel's natives. Those that are not one call of {@link NativeParcel} are put together from its calls. */
@Patch(Parcel.class)
public final class ParcelPatch {
    private static final int NULL_LENGTH = -1;
    private static final int LARGEST_BLOB_IN_PLACE = 16 * 1024;
    private static final int BLOB_IN_PLACE = 0;
    private static final int BLOB_IN_SHARED_MEMORY = 1;

    private ParcelPatch() {}

    public static long nativeCreate() {
        return NativeParcel.create();
    }

    public static void nativeFreeBuffer(long parcel) {
        NativeParcel.clear(parcel);
    }

    public static void nativeDestroy(long parcel) {
        NativeParcel.destroy(parcel);
    }

    public static void nativeMarkSensitive(long parcel) {
        NativeParcel.markSensitive(parcel);
    }

    /** It chooses between the driver's format and that of RPC, and every binder here is the driver's. */
    public static void nativeMarkForBinder(long parcel, IBinder binder) {}

    public static boolean nativeIsForRpc(long parcel) {
        return false;
    }

    public static int nativeDataSize(long parcel) {
        return NativeParcel.size(parcel);
    }

    public static int nativeDataAvail(long parcel) {
        return NativeParcel.available(parcel);
    }

    public static int nativeDataPosition(long parcel) {
        return NativeParcel.position(parcel);
    }

    public static int nativeDataCapacity(long parcel) {
        return NativeParcel.capacity(parcel);
    }

    public static void nativeSetDataSize(long parcel, int size) {
        NativeParcel.setSize(parcel, size);
    }

    public static void nativeSetDataPosition(long parcel, int position) {
        NativeParcel.setPosition(parcel, position);
    }

    public static void nativeSetDataCapacity(long parcel, int size) {
        NativeParcel.setCapacity(parcel, size);
    }

    public static boolean nativePushAllowFds(long parcel, boolean allowsFds) {
        boolean allowed = NativeParcel.allowsFds(parcel);
        NativeParcel.setAllowsFds(parcel, allowed && allowsFds);
        return allowed;
    }

    public static void nativeRestoreAllowFds(long parcel, boolean allowed) {
        NativeParcel.setAllowsFds(parcel, allowed);
    }

    public static int nativeWriteInt(long parcel, int value) {
        NativeParcel.writeInt(parcel, value);
        return 0;
    }

    public static int nativeWriteLong(long parcel, long value) {
        NativeParcel.writeLong(parcel, value);
        return 0;
    }

    public static int nativeWriteFloat(long parcel, float value) {
        return nativeWriteInt(parcel, Float.floatToRawIntBits(value));
    }

    public static int nativeWriteDouble(long parcel, double value) {
        return nativeWriteLong(parcel, Double.doubleToRawLongBits(value));
    }

    public static int nativeReadInt(long parcel) {
        return NativeParcel.readInt(parcel);
    }

    public static long nativeReadLong(long parcel) {
        return NativeParcel.readLong(parcel);
    }

    public static float nativeReadFloat(long parcel) {
        return Float.intBitsToFloat(NativeParcel.readInt(parcel));
    }

    public static double nativeReadDouble(long parcel) {
        return Double.longBitsToDouble(NativeParcel.readLong(parcel));
    }

    public static void nativeWriteByteArray(long parcel, byte[] bytes, int offset, int length) {
        NativeParcel.writeInt(parcel, length);
        NativeParcel.writeBytes(parcel, bytes, offset, length);
    }

    public static byte[] nativeCreateByteArray(long parcel) {
        return NativeParcel.readBytes(parcel, NativeParcel.readInt(parcel));
    }

    public static boolean nativeReadByteArray(long parcel, byte[] target, int length) {
        byte[] bytes = NativeParcel.readInt(parcel) == length ? NativeParcel.readBytes(parcel, length) : null;
        if (bytes != null && length > 0) {
            System.arraycopy(bytes, 0, target, 0, length);
        }
        return bytes != null;
    }

    public static void nativeWriteBlob(long parcel, byte[] bytes, int offset, int length) {
        NativeParcel.writeInt(parcel, length);
        if (length <= LARGEST_BLOB_IN_PLACE || !NativeParcel.allowsFds(parcel)) {
            NativeParcel.writeInt(parcel, BLOB_IN_PLACE);
            NativeParcel.writeBytes(parcel, bytes, offset, length);
            return;
        }
        try (SharedMemory memory = SharedMemory.create("Parcel Blob", length)) {
            SharedMemory.unmap(memory.mapReadWrite().put(bytes, offset, length));
            memory.setProtect(OsConstants.PROT_READ);
            NativeParcel.writeInt(parcel, BLOB_IN_SHARED_MEMORY);
            NativeParcel.writeFd(parcel, memory.getFd());
        } catch (ErrnoException failure) {
            throw new IllegalStateException("cannot put a blob into shared memory", failure);
        }
    }

    public static byte[] nativeReadBlob(long parcel) {
        int length = NativeParcel.readInt(parcel);
        if (length < 0) {
            return null;
        }
        if (NativeParcel.readInt(parcel) == BLOB_IN_PLACE) {
            return NativeParcel.readBytes(parcel, length);
        }
        ParcelFileDescriptor fd = ParcelFileDescriptor.adoptFd(NativeParcel.readFd(parcel));
        try (SharedMemory memory = SharedMemory.fromFileDescriptor(fd)) {
            ByteBuffer mapping = memory.map(OsConstants.PROT_READ, 0, length);
            byte[] bytes = new byte[length];
            SharedMemory.unmap(mapping.get(bytes));
            return bytes;
        } catch (ErrnoException failure) {
            throw new IllegalArgumentException("cannot map the shared memory of a blob", failure);
        }
    }

    public static void nativeWriteString16(long parcel, String text) {
        NativeParcel.writeString(parcel, text);
    }

    public static String nativeReadString16(long parcel) {
        return NativeParcel.readString(parcel);
    }

    public static void nativeWriteString8(long parcel, String text) {
        if (text == null) {
            NativeParcel.writeInt(parcel, NULL_LENGTH);
            return;
        }
        byte[] terminated = ArtUtf8.encode(text);
        NativeParcel.writeInt(parcel, terminated.length - 1);
        NativeParcel.writeBytes(parcel, terminated, 0, terminated.length);
    }

    public static String nativeReadString8(long parcel) {
        int length = NativeParcel.readInt(parcel);
        byte[] terminated = length < 0 ? null : NativeParcel.readBytes(parcel, length + 1);
        return terminated == null || terminated[length] != 0 ? null : ArtUtf8.decode(terminated);
    }

    public static void nativeWriteStrongBinder(long parcel, IBinder binder) {
        NativeParcel.writeBinder(parcel, Binders.reference(binder));
    }

    public static IBinder nativeReadStrongBinder(long parcel) {
        return Binders.adopt(NativeParcel.readBinder(parcel));
    }

    public static void nativeWriteFileDescriptor(long parcel, FileDescriptor fd) {
        NativeParcel.writeFd(parcel, Syscall.number(fd));
    }

    public static FileDescriptor nativeReadFileDescriptor(long parcel) {
        int fd = NativeParcel.readFd(parcel);
        return fd < 0 ? null : Syscall.descriptor(fd);
    }

    public static boolean nativeHasFileDescriptors(long parcel) {
        return NativeParcel.hasFds(parcel);
    }

    public static boolean nativeHasFileDescriptorsInRange(long parcel, int offset, int length) {
        return NativeParcel.hasFdsIn(parcel, offset, length);
    }

    public static byte[] nativeMarshall(long parcel) {
        if (NativeParcel.hasObjects(parcel)) {
            throw new RuntimeException("Tried to marshall a Parcel that contains objects (binders or FDs).");
        }
        return NativeParcel.bytes(parcel);
    }

    public static void nativeUnmarshall(long parcel, byte[] bytes, int offset, int length) {
        Objects.checkFromIndexSize(offset, length, bytes.length);
        NativeParcel.setSize(parcel, 0);
        NativeParcel.writeBytes(parcel, bytes, offset, length);
    }

    public static int nativeCompareData(long left, long right) {
        int bySize = Integer.compare(NativeParcel.size(left), NativeParcel.size(right));
        return bySize != 0 ? bySize : Arrays.compareUnsigned(NativeParcel.bytes(left), NativeParcel.bytes(right));
    }

    public static boolean nativeCompareDataInRange(long left, int leftOffset, long right, int rightOffset, int length) {
        return Arrays.equals(
                NativeParcel.bytesIn(left, leftOffset, length), NativeParcel.bytesIn(right, rightOffset, length));
    }

    public static void nativeAppendFrom(long parcel, long source, int offset, int length) {
        NativeParcel.append(parcel, source, offset, length);
    }

    public static void nativeWriteInterfaceToken(long parcel, String descriptor) {
        NativeParcel.writeToken(parcel, descriptor);
        int workSource = WorkSource.ofThread().uidToSend();
        if (workSource != WorkSource.UNSET) {
            NativeParcel.setWorkSource(parcel, workSource);
        }
    }

    public static void nativeEnforceInterface(long parcel, String descriptor) {
        NativeParcel.enforceToken(parcel, descriptor);
        WorkSource.ofThread().receive(NativeParcel.workSource(parcel));
    }

    public static boolean nativeReplaceCallingWorkSourceUid(long parcel, int uid) {
        return NativeParcel.setWorkSource(parcel, uid);
    }

    public static int nativeReadCallingWorkSourceUid(long parcel) {
        return NativeParcel.workSource(parcel);
    }
}
