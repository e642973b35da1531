package android.hardware.common.fmq;

/** A range of bytes in one of the files of an MQDescriptor. */
@VintfStability
parcelable GrantorDescriptor {
    int fdIndex;
    int offset;
    long extent;
}
