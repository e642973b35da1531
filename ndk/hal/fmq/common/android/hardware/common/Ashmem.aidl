package android.hardware.common;

/** Shared memory, and its size in bytes. */
@VintfStability
parcelable Ashmem {
    ParcelFileDescriptor fd;
    long size;
}
