package races;

import races.ISession;
import races.IWatcher;

/** A service that is easy to use in a racy way. `softbinder explore` is measured against it. */
interface IStore {
    oneway void donate();
    void deposit();
    int count();

    /** Returns the subscription's id, and greets the watcher with it a moment later. */
    int subscribe(IWatcher watcher);

    /** Asks the watcher for its stock, with the store locked. */
    oneway void audit(IWatcher watcher);

    /** Null while another session is open. */
    @nullable ISession openSession();
}
