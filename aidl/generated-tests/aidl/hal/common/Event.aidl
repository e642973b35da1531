package hal.common;

@FixedSize
parcelable Event {
    enum Source { KEY, TOUCH }
    @FixedSize
    union Payload {
        byte key;
        long time;
    }

    Source source;
    int count;
    boolean isLast;
    Payload payload;
    char[3] label;
}
