package softbinder.app;

import android.os.Bundle;
import softbinder.app.ServiceDeclaration;

/** What an AndroidManifest.xml says, with full names and with its defaults filled in. */
parcelable AppDeclaration {
    String packageName = "";
    /** Apps that have the same one get the same uid. */
    @nullable String sharedUserId;
    ServiceDeclaration[] services = {};
    /** Those of its uid. */
    String[] grantedPermissions = {};
    /** For a process to attach, and for each callback. */
    int timeoutMs;
    /** The installer's pid if that is this app's main process, which has no timeout. Otherwise 0. */
    int residentPid;
    String processName = "";

    // The manager sets these.
    int uid;
    /** The same for apps that were installed together. */
    int installation;

    // The manager only keeps these, for each process's PackageManager.
    String applicationClass = "";
    String dataFolder = "";
    /** Stands for the key that signed it. */
    String signer = "";
    int targetSdk;
    int versionCode;
    @nullable String versionName;
    String[] requestedPermissions = {};
    @nullable Bundle metaData;
}
