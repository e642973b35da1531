package android.os;

/** Hears when a service gets its first client or loses its last. */
oneway interface IClientCallback {
    void onClients(IBinder service, boolean hasClients);
}
