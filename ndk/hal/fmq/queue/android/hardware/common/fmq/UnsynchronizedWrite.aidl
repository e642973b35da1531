package android.hardware.common.fmq;

/** Marks a queue with any number of readers, whose writer waits for none. */
@VintfStability
enum UnsynchronizedWrite {
    EMPTY,
}
