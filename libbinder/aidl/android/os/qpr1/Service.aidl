package android.os.qpr1;

/** `android.os.Service` as Android 15 QPR1 has it. */
union Service {
    @nullable IBinder binder;
    @nullable IBinder accessor;
}
