package races;

import races.IAnswers;
import races.IEvents;

interface IModem {
    void attach(IAnswers answers, IEvents events);

    /** Sends signalLevel and dialed, and then callsChanged. */
    oneway void dial();
}
