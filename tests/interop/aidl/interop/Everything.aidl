package interop;

import interop.Choice;
import interop.Flags;
import interop.Outer;
import interop.Point;
import interop.Small;
import interop.Wide;

/** A field of each kind that is plain data. */
@RustDerive(Clone=true, PartialEq=true)
parcelable Everything {
    const int MASK = (1 << 4) - 1;

    boolean flag = true;
    byte tiny = -3;
    char letter = 'x';
    int number = MASK * 2 + 7 % 4;
    long big = 1L << 33;
    float single = 1.5f;
    double precise = -0.25;
    String text = "de" + "fault";
    @utf8InCpp String narrow;
    Small small = Small.NEXT;
    Flags bits = Flags.BOTH;
    Wide wide = Wide.FARTHER;
    Point point;
    Choice choice;
    Outer outer;

    boolean[] flags;
    byte[] bytes = {1, 2, 3};
    char[] letters;
    int[] numbers = {MASK, -MASK};
    long[] bigs;
    float[] singles;
    double[] precises;
    String[] texts = {"a", ""};
    Small[] smalls = {Small.LOWEST, Small.HIGHEST};
    Flags[] manyBits = {Flags.SIGN, Flags.ALL};
    Wide[] wides = {Wide.BELOW};
    Point[] points;
    Choice[] choices;
    List<String> textList;
    List<Point> pointList;

    boolean[3] threeFlags;
    byte[5] fiveBytes;
    char[2] twoLetters;
    int[2][3] grid = {{1, 2, 3}, {4, 5, 6}};
    byte[2][3] byteGrid;
    Small[3] threeSmalls = {Small.NEXT, Small.ZERO, Small.HIGHEST};
    String[2] twoTexts;
    Point[2] twoPoints;

    @nullable String maybeText;
    @nullable Point maybePoint;
    @nullable Choice maybeChoice;
    @nullable byte[] maybeBytes;
    @nullable int[] maybeNumbers;
    @nullable Small[] maybeSmalls;
    @nullable String[] maybeTexts;
    @nullable Point[] maybePoints;
    @nullable List<String> maybeTextList;
    @nullable int[2] maybePair;
    @nullable String[2] maybeTwoTexts;
}
