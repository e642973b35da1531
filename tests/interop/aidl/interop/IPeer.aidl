package interop;

import interop.IListener;
import interop.ITypes;
import interop.Live;

/** The root of a test server. The gaps between the ids are there to be tested. */
interface IPeer {
    const String NAME = "interop.peer";

    ITypes getTypes() = 0;
    int[] getCallerPidAndUid() = 1;
    void raise(int exception, int detail, String message) = 2;

    /** Calls `hear` before it returns, and gives the answer. */
    int callBack(IListener listener, int number) = 10;
    /** Calls `overhear` with 0, 1 and so on. */
    oneway void countTo(IListener listener, int count) = 11;
    /** A listener that answers with the number plus one, and collects what it overhears. */
    IListener getListener() = 12;
    /** Waits until that listener has overheard so many numbers. */
    int[] awaitOverheard(int count) = 13;

    @nullable IBinder echoBinder(@nullable IBinder binder) = 20;
    IBinder[] reverseBinders(in IBinder[] binders) = 21;
    List<IListener> reverseListeners(in List<IListener> listeners) = 22;
    Live echoLive(in Live live) = 23;

    /** Writes its index to each file. Gives a file that holds `text`. */
    ParcelFileDescriptor swapFiles(in ParcelFileDescriptor[] files, String text) = 30;
    @nullable ParcelFileDescriptor echoFile(in @nullable ParcelFileDescriptor file) = 31;

    /** Ends the server's process in the middle of the call. */
    void die() = 40;
}
