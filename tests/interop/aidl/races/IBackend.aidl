package races;

import races.ISession;
import races.ITenant;

interface IBackend {
    /** Its process exits a moment later. */
    oneway void quit();

    /** The tenant hears of the session's end a moment after it has let go of it. */
    ISession lease(ITenant tenant);
}
