package interop;

import interop.Point;
import interop.Wide;

@RustDerive(Clone=true, PartialEq=true)
union Choice {
    int number = 5;
    String text;
    @nullable String maybe;
    Point point;
    Wide wide;
    long[] numbers;
    byte[3] fixed;
    List<Point> points;
}
