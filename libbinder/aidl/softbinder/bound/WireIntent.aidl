package softbinder.bound;

import android.os.Bundle;

/** An intent as it travels. The two arrays of extras have the same length. */
parcelable WireIntent {
    @nullable String packageName;
    @nullable String serviceName;
    @nullable String action;
    @nullable String data;
    String[] extraKeys;
    String[] extraValues;
    /** What else a Java intent held, as an `android.content.Intent` in a parcel of its own. */
    @nullable byte[] javaRest;
    /** The extras of `javaRest`, if they come apart from it. Bytes cannot carry a binder. */
    @nullable Bundle javaExtras;
    /** The service of the package that the sender has chosen by Android's intent filters. */
    @nullable String chosenName;
}
