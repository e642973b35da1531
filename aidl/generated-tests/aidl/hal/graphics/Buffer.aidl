package hal.graphics;

import hal.common.Usage;

@VintfStability
parcelable Buffer {
    enum Format { RGB = 1, YUV }

    @FixedSize
    @RustDerive(Copy=true, Clone=true, Eq=true, PartialEq=true, Hash=true)
    parcelable Size {
        int width = 640;
        int height = 480;
    }

    union Fill {
        int color = 0x00FF00;
        String pattern;
        Size[2] tiles;
        @nullable Fill.Gradient gradient;
        IBinder source;

        parcelable Gradient {
            float[] stops = {0.0f, 1.0f};
        }
    }

    Size size;
    Format format = Format.YUV;
    Format[] fallbacks = {Format.RGB, Buffer.Format.YUV};
    Usage usage = Usage.BOTH;
    Limits.Depth depth;
    Fill fill;
    int[Limits.ROWS][Limits.PLANES] strides = {{1, 2, 3}, {4, 5, 6},};
    byte[40] digest;
    byte[] magic = {-1, 0x7F, 0x80};
    char initial = '龙';
    boolean isMapped = true;
    @nullable String label = "none";
    @nullable String[] tags = {"a"};
    ParcelableHolder extension;
}
