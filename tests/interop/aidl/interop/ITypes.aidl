package interop;

import interop.Choice;
import interop.Everything;
import interop.Extensible;
import interop.Flags;
import interop.Point;
import interop.Small;
import interop.Tagged;
import interop.Wide;

/** `echo` returns `value`. `move` returns the old `swap`, and sets `copy` and `swap` to `value`. */
interface ITypes {
    boolean echoBoolean(boolean value);
    byte echoByte(byte value);
    char echoChar(char value);
    int echoInt(int value);
    long echoLong(long value);
    float echoFloat(float value);
    double echoDouble(double value);
    String echoString(String value);
    @nullable String echoMaybeString(@nullable String value);
    Small echoSmall(Small value);
    Flags echoFlags(Flags value);
    Wide echoWide(Wide value);
    Tagged<Point> echoTagged(in Tagged<Point> value);
    /** Swaps `before` with `after`, and x with y of a `Point` in the holder. */
    Extensible mirror(in Extensible value);

    Everything moveEverything(in Everything value, out Everything copy, inout Everything swap);
    Choice moveChoice(in Choice value, out Choice copy, inout Choice swap);
    @nullable Point moveMaybePoint(
            in @nullable Point value, out @nullable Point copy, inout @nullable Point swap);
    boolean[] moveBooleans(in boolean[] value, out boolean[] copy, inout boolean[] swap);
    byte[] moveBytes(in byte[] value, out byte[] copy, inout byte[] swap);
    char[] moveChars(in char[] value, out char[] copy, inout char[] swap);
    int[] moveInts(in int[] value, out int[] copy, inout int[] swap);
    long[] moveLongs(in long[] value, out long[] copy, inout long[] swap);
    float[] moveFloats(in float[] value, out float[] copy, inout float[] swap);
    double[] moveDoubles(in double[] value, out double[] copy, inout double[] swap);
    String[] moveStrings(in String[] value, out String[] copy, inout String[] swap);
    Small[] moveSmalls(in Small[] value, out Small[] copy, inout Small[] swap);
    Point[] movePoints(in Point[] value, out Point[] copy, inout Point[] swap);
    List<String> moveStringList(in List<String> value, out List<String> copy, inout List<String> swap);
    List<Point> movePointList(in List<Point> value, out List<Point> copy, inout List<Point> swap);
    int[2][3] moveGrid(in int[2][3] value, out int[2][3] copy, inout int[2][3] swap);
    @nullable int[] moveMaybeInts(
            in @nullable int[] value, out @nullable int[] copy, inout @nullable int[] swap);
    @nullable String[] moveMaybeStrings(
            in @nullable String[] value, out @nullable String[] copy, inout @nullable String[] swap);
}
