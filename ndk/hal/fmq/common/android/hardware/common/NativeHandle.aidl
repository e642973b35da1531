package android.hardware.common;

/** A native_handle_t: descriptors, and numbers that describe them. */
@VintfStability
parcelable NativeHandle {
    ParcelFileDescriptor[] fds;
    int[] ints;
}
