package android.hardware.common;

/** The arguments of an mmap. */
@VintfStability
parcelable MappableFile {
    long length;
    int prot;
    ParcelFileDescriptor fd;
    long offset;
}
