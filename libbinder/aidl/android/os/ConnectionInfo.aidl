package android.os;

/** Where a declared instance listens on the network. */
parcelable ConnectionInfo {
    String ipAddress;
    int port;
}
