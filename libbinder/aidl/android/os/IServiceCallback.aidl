package android.os;

/** Hears of each object that is added under a name. */
oneway interface IServiceCallback {
    void onRegistration(String name, IBinder service);
}
