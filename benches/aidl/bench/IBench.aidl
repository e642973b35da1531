package bench;

/** What the benchmarks call. Both softbinder's compiler and rsbinder's generate code from it. */
interface IBench {
    /** Another object of this kind. Clients measure one of these, since handle 0 is special. */
    IBench open();

    byte[] echo(in byte[] data);

    /** Gives the length of `data`. */
    int consume(in byte[] data);

    oneway void post(in byte[] data);

    /** Returns once this object has been posted to `total` times. */
    void awaitPosts(long total);

    /** Holds up this object's posts, or lets them through again. */
    void setPaused(boolean paused);

    /** Keeps and watches the caller's objects, and gives as many of the server's in return. */
    IBinder[] trade(in IBinder[] objects);
}
