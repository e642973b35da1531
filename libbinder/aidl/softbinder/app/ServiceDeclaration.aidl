package softbinder.app;

import android.os.Bundle;

/** A `<service>` of an AndroidManifest.xml. */
parcelable ServiceDeclaration {
    /** An `<intent-filter>`. */
    parcelable Filter {
        int priority;
        String[] actions = {};
        String[] categories = {};
        /** Each `<data>`, as the names and values of its attributes. */
        Bundle[] data = {};
    }

    String className = "";
    String processName = "";
    boolean exported;
    /** What callers of another uid must hold. */
    @nullable String permission;
    /** Its process runs under a uid that is no app's. */
    boolean isolated;
    Filter[] filters = {};
    @nullable Bundle metaData;
    /** Why it cannot be used: the manifest leaves something about it to a resource that is not there. */
    @nullable String problem;
}
