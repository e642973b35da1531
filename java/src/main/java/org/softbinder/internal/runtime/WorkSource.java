package org.softbinder.internal.runtime;

/** The uid on whose behalf a thread works. It travels in the interface token, for one hop. */
public final class WorkSource {
    public static final int UNSET = -1;

    private static final long IS_SENT = 1L << 32;
    private static final ThreadLocal<WorkSource> OF_THREAD = new ThreadLocal<>();

    /** The uid, below {@link #IS_SENT}. */
    private long state = Integer.toUnsignedLong(UNSET);

    private WorkSource() {}

    public static WorkSource ofThread() {
        WorkSource source = OF_THREAD.get();
        if (source == null) {
            source = new WorkSource();
            OF_THREAD.set(source);
        }
        return source;
    }

    public int uid() {
        return (int) state;
    }

    /** What this thread's calls carry. */
    public int uidToSend() {
        return (state & IS_SENT) != 0 ? uid() : UNSET;
    }

    /** Sets the uid for this thread's calls, and returns a token for {@link #restore}. */
    public long send(int uid) {
        return restore(Integer.toUnsignedLong(uid) | IS_SENT);
    }

    /** Sets the uid that a call came with, and returns a token for {@link #restore}. */
    public long receive(int uid) {
        return restore(Integer.toUnsignedLong(uid));
    }

    /** Returns the token of the state that it replaces. */
    public long restore(long token) {
        long replaced = state;
        state = token;
        return replaced;
    }
}
