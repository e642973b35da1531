package hal.common;

import hal.graphics.Limits;

/** What a buffer is for. Bits, as in Android's HALs. */
@VintfStability
@Backing(type="long")
enum Usage {
    NONE,
    /** The CPU reads it. */
    READ = 1 << Limits.READ_BIT,
    WRITE = READ << 1,
    AFTER_WRITE,
    BOTH = READ | Usage.WRITE,
    VENDOR = 0xFL << 60,
    HIGH = 1L << (Limits.Depth.DEEP + 8),
    ALIAS = hal.common.Usage.READ,
}
