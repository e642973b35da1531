package everything;

import android.os.Bundle;
import hal.common.Usage;
import hal.graphics.Buffer;
import hal.graphics.Buffer.Fill;
import unknown.Absent;

parcelable Mapped;
parcelable Declared;

parcelable Node {
    int value;
    @nullable(heap=true) Node next;
    Node[] children;
}

parcelable Pair<A, B, Unused> {
    A first;
    B[] second;
}

union Either<L, Unused> {
    L left;
    int right;
}

parcelable Handles {
    IBinder token;
    @nullable IEverything.IListener listener;
    @nullable ParcelFileDescriptor file;
}

parcelable Shelf {
    Mapped mapped;
    FileDescriptor[2] pipe;
    Pair<IEverything.IListener, Usage, Declared> pair;
}

/**
 * One method for each way that a value can travel.
 *
 *     assert!(false, "an indented line must not become a doctest");
 *
 * ```
 * assert!(false, "nor a fenced one");
 * ```
 * <pre>
 *   assert!(false);
 * </pre>
 */
interface IEverything {
    oneway interface IListener {
        void notify(int what);
    }

    String primitives(boolean z, byte b, char c, int i, long l, float f, double d);
    @nullable String text(String plain, @nullable String optional);
    byte[] bytes(in byte[] plain, in @nullable byte[] optional);
    int[] arrays(in int[] input, out int[] output, inout String[] both);
    void optionalArrays(out @nullable String[] output, inout @nullable Usage[] both);
    int[2][2] matrix(in int[2][2] input, out byte[40] output, in @nullable String[1][1] optional);
    List<String> lists(in List<Buffer.Size> input, out List<String> output);
    Fill structures(in Buffer input, out Buffer.Size output, inout Fill both, Usage usage);
    void binders(IBinder token, in IListener[] input, out IListener[] output);
    ParcelFileDescriptor files(in ParcelFileDescriptor file, FileDescriptor raw, out FileDescriptor[] many);
    Pair<String, int, Node> generic(in Either<String, int> either);
    Map<String, Buffer.Size> map(in Map<String, List<String>> input);
    Bundle java(in Bundle bundle, CharSequence text, in List list, inout Map map, in @nullable Intent intent);
    Mapped mapped(in Mapped value);
    int declared(in @nullable Declared value);
    Declared declaredResult();
    void absent(in @nullable Absent value);
    oneway void listen(IListener listener);
    /** @deprecated It is here to be deprecated. */
    void old();
}

@SensitiveData
@VintfStability
@Descriptor("legacy.ISecret")
interface ISecret {
    void first() = 10;
    oneway void last() = 16777114;
}
