package android.os;

/** The result of a lookup; `service` is null on a miss. */
parcelable ServiceWithMetadata {
    @nullable IBinder service;
    boolean isLazyService;
}
