package hal.graphics;

import hal.common.Usage;

@VintfStability
parcelable Limits {
    // Constants may come before those that they are made of.
    const int PLANES = ROWS + 1;
    const int ROWS = 2;
    const int READ_BIT = 2;
    const long DEFAULT_USAGE = Usage.BOTH;
    const int SIGN = 1 << 31;
    const int ALL = 0xFFFF_FFFF;
    const long SMALLEST = -9223372036854775808;
    const int SMALLEST_INT = -2147483648;
    const byte PATTERN = 0xF0u8;
    const int PRECEDENCE = 1 + 2 * 3 << 1 | 1 & 3 ^ 4;
    const int LOGIC = (1 < 2 && !(2 >= 3)) + (0 || 7 % 4 == 3) + -7 / 2 + ~0 + (16 >> 2);
    const float RATIO = -1.5e-3f;
    const double PI = 3.141592653589793;
    const String NAME = PREFIX + "\"龙\"\n\u0041";
    const @utf8InCpp String PREFIX = "hal{";

    @Backing(type="int")
    enum Depth { SHALLOW = -1, FLAT, DEEP = 32 }
}
