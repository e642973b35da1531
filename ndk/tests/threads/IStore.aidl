package threads;

import threads.IStore;

interface IStore {
    String echo(String text);
    /** Oneway calls to one object never overlap, so this needs no lock. */
    oneway void append(int number);
    IStore newStore();
    /** Calls `append` on `listener`, `count` times. */
    void feed(IStore listener, int count);
    /** Two calls overlap, and write one variable. */
    void race();
    oneway void quit();
}
