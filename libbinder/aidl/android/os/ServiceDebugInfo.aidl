package android.os;

/** A name and the process that added it. */
parcelable ServiceDebugInfo {
    String name;
    int debugPid;
}
