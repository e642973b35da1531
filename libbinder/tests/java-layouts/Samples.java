// Prints what Android's own writers make of sample values. splice.py fills in the marked lines.
// tests/library/java.rs builds the same values.

import java.io.*;
import java.nio.*;
import java.nio.charset.*;
import java.util.*;
import java.util.function.Consumer;

public class Samples {
    public static void main(String[] args) {
        Bundle bundle = new Bundle();
        for (String key : List.of("zebra", "a", "a longer key that overflows", "书")) bundle.mMap.put(key, key.length());
        PersistableBundle persistable = new PersistableBundle();
        persistable.mMap.put("ratio", 0.5);
        ComponentName component = new ComponentName("com.example", "com.example.Main");
        SparseArray<Object> sparse = new SparseArray<>();
        sparse.entries.put(3, "three");
        SparseBooleanArray checked = new SparseBooleanArray();
        checked.entries.put(4, true);

        List<Object> values = Arrays.asList(null, "龙族📚", 1, Map.of("k", 2L), bundle, component, (short) -3, 4L, 5f,
                6d, true, new StringBuilder("text"), List.of(7), sparse, new byte[] {1, 2, 3},
                new String[] {"s", null}, new Object[] {8}, new int[] {9}, new long[] {10}, (byte) -11,
                new boolean[] {true, false}, new CharSequence[] {"c", null}, persistable, new Size(12, 13),
                new SizeF(14, 15), new double[] {16}, 'x', new short[] {-17}, new char[] {'y'}, new float[] {18});

        Intent intent = new Intent();
        intent.mAction = "android.intent.action.VIEW";
        intent.mData = Uri.parse("content://books/1");
        intent.mType = "text/plain";
        intent.mIdentifier = "id";
        intent.mFlags = 0x10000000;
        intent.mPackage = "com.example";
        intent.mComponent = component;
        intent.mSourceBounds = new Rect(1, 2, 3, 4);
        intent.mCategories = new ArraySet<>(List.of("android.intent.category.DEFAULT", "z"));
        intent.mSelector = new Intent();
        intent.mExtras = bundle;
        intent.mOriginalIntent = new Intent();

        print("list", p -> p.writeList(values));
        print("sparse-booleans", p -> { p.writeInt(Parcel.SPARSE_BOOLEANS); p.writeSparseBooleanArray(checked); });
        print("map", p -> p.writeMap(Map.of(1, "one")));
        print("text", p -> { p.writeInt(1); TextUtils.writeToParcel("龙族", p, 0); });
        print("bundle", p -> p.writeTypedObject(bundle, 0));
        print("empty-bundle", p -> p.writeTypedObject(new Bundle(), 0));
        print("persistable-bundle", p -> p.writeTypedObject(persistable, 0));
        print("component", p -> p.writeTypedObject(component, 0));
        print("uri", p -> p.writeTypedObject(Uri.parse("tel:555"), 0));
        print("intent", p -> p.writeTypedObject(intent, 0));
        print("opaque", p -> p.writeList(List.of(new Parcelable[] {component, null}, new UUID(1, 2))));

        List<Uri> built = List.of(Uri.fromParts("mailto", "a b@example.com", "end"),
                new Uri.Builder().scheme("https").authority("example.com").path("a b/书").appendQueryParameter("q", "1&2").fragment("top").build(),
                new Uri.Builder().scheme("file").authority("").path("/tmp").build(),
                new Uri.Builder().path("relative").build());
        print("built-uris", p -> built.forEach(uri -> { p.writeTypedObject(uri, 0); p.writeString(uri.toString()); }));
    }

    static void print(String name, Consumer<Parcel> write) {
        Parcel parcel = new Parcel();
        write.accept(parcel);
        System.out.println(name + " " + HexFormat.of().formatHex(parcel.bytes.array(), 0, parcel.dataPosition()));
    }
}

class Parcel {
    //@ os/Parcel VAL_\w+ TAG\b DEBUG_ARRAY_MAP getValueType isLengthPrefixed writeValue\( writeList\( writeArray\(
    //@ os/Parcel writeMap\( writeMapInternal writeArrayMapInternal writeBundle writePersistableBundle writeByte\(
    //@ os/Parcel write(Boolean|Char|Short|Int|Long|Float|Double|String|String16|CharSequence|Sparse|SparseBoolean)Array\(
    //@ os/Parcel writeParcelable(Creator|Array)?\( writeTypedObject\( writeCharSequence\( writeSerializable writeSizeF?\(
    static final int SPARSE_BOOLEANS = VAL_SPARSEBOOLEANARRAY; // Read as a value, but never written as one.

    // In Android these are native.
    final ByteBuffer bytes = ByteBuffer.allocate(1 << 16).order(ByteOrder.LITTLE_ENDIAN);
    int dataPosition() { return bytes.position(); }
    void setDataPosition(int position) { bytes.position(position); }
    void writeInt(int value) { bytes.putInt(value); }
    void writeLong(long value) { bytes.putLong(value); }
    void writeFloat(float value) { bytes.putFloat(value); }
    void writeDouble(double value) { bytes.putDouble(value); }
    void writePadded(int length, byte[] content) { bytes.putInt(length).put(content).position(dataPosition() + 3 & ~3); }
    void writeByteArray(byte[] value) { writePadded(value.length, value); }
    void writeString(String text) { writeString16(text); }
    void writeString16(String text) {
        if (text == null) writeInt(-1); else writePadded(text.length(), (text + '\0').getBytes(StandardCharsets.UTF_16LE));
    }
    void writeString8(String text) {
        byte[] terminated = (text + '\0').getBytes(StandardCharsets.UTF_8);
        if (text == null) writeInt(-1); else writePadded(terminated.length - 1, terminated);
    }

    // No sample reaches these.
    boolean hasReadWriteHelper() { return false; }
    native void writeStrongBinder(IBinder binder);
    native void appendFrom(Parcel other, int offset, int length);
    native int dataSize();
    native int readInt();
    native String readString8();
}

class BaseBundle {
    //@ os/BaseBundle BUNDLE_MAGIC writeToParcelInner
    ArrayMap<String, Object> mMap = new ArrayMap<>();
    Parcel mParcelledData;
    boolean mParcelledByNative;
    native void unparcel(boolean itemwise);
    public void writeToParcel(Parcel parcel, int flags) { writeToParcelInner(parcel, flags); }
}

class Intent implements Parcelable {
    //@ content/Intent writeToParcel\(
    String mAction, mType, mIdentifier, mPackage;
    Uri mData;
    int mFlags, mContentUserHint = -2;
    ComponentName mComponent;
    Parcelable mSourceBounds, mSelector, mClipData, mOriginalIntent;
    ArraySet<String> mCategories;
    Bundle mExtras;
    static native boolean isAccessUriMode(int flags);
}

record ComponentName(String mPackage, String mClass) implements Parcelable {
    //@ content/ComponentName writeToParcel\(
}

record Rect(int left, int top, int right, int bottom) implements Parcelable {
    //@ ../../../graphics/java/android/graphics/Rect writeToParcel\(
}

class TextUtils {
    //@ text/TextUtils TAG\b writeToParcel\( writeWhere
    static int FIRST_SPAN, LAST_SPAN;
}

class SparseArray<T> {
    TreeMap<Integer, T> entries = new TreeMap<>();
    int size() { return entries.size(); }
    int keyAt(int index) { return List.copyOf(entries.keySet()).get(index); }
    T valueAt(int index) { return entries.get(keyAt(index)); }
}

// What the spliced code names, and no more.
interface Parcelable {
    void writeToParcel(Parcel parcel, int flags);
    interface Creator<T> {}
}
class Bundle extends BaseBundle implements Parcelable {}
class PersistableBundle extends BaseBundle implements Parcelable {}
class SparseBooleanArray {
    private final SparseArray<Boolean> array = new SparseArray<>();
    TreeMap<Integer, Boolean> entries = array.entries;
    int size() { return array.size(); }
    int keyAt(int index) { return array.keyAt(index); }
    boolean valueAt(int index) { return array.valueAt(index); }
}
record Size(int getWidth, int getHeight) {}
record SizeF(float getWidth, float getHeight) {}
interface IBinder {}
interface LazyValue { void writeToParcel(Parcel parcel); }
interface Spanned { Object[] getSpans(int start, int end, Class<?> type); int getSpanStart(Object span); int getSpanEnd(Object span); int getSpanFlags(Object span); }
interface CharacterStyle { Object getUnderlying(); }
interface ParcelableSpan { int getSpanTypeIdInternal(); void writeToParcelInternal(Parcel parcel, int flags); }
class BadParcelableException extends RuntimeException { BadParcelableException(Object... details) {} }
class NoImagePreloadHolder { static Parcel EMPTY_PARCEL; }
class Log { static void d(Object... line) {} static void w(Object... line) {} static void e(Object... line) {} }
class Slog { static void wtf(Object... line) {} }
class EmptyArray { static int[] INT = {}; static Object[] OBJECT = {}; }
class UtilConfig { static boolean sThrowExceptionForUpperArrayOutOfBounds; }
class ArrayUtils { static native String deepToString(Object value); }
class UriCodec { static native String decode(Object... arguments); }
class StrictMode { static native void onFileUriExposed(Object... details); static native void onContentUriWithoutPermission(Object... details); }
class Environment { static native boolean isExternalStorageEmulated(); static native File getLegacyExternalStorageDirectory(); static native File getExternalStorageDirectory(); }
