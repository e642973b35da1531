package races;

/** It ends when it is closed, or when its client lets go of it. */
interface ISession {
    void close();
}
