package android.hardware.common.fmq;

/** Marks a queue with one reader, whose writer never overtakes it. */
@VintfStability
enum SynchronizedReadWrite {
    EMPTY,
}
