package races;

/** One log can be reached through several objects. */
interface ILog {
    oneway void open();
    oneway void write();

    /** Waits for a write, and tells whether the log was open for it. */
    boolean awaitWrite();
}
