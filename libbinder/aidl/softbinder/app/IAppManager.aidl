package softbinder.app;

import softbinder.app.AppDeclaration;
import softbinder.app.IProcessStarter;
import softbinder.app.RunningProcess;

/**
 * Declares Android apps to the manager of bound services. It is the extension of the object at
 * handle 0. Methods and fields may only be added at the end.
 */
interface IAppManager {
    /**
     * Declares the services of `apps` and of softbinder's `manifests`, until `starter` uninstalls
     * them or dies. Returns the apps with their uids. Only the daemon's owner may call it.
     */
    AppDeclaration[] install(IProcessStarter starter, in AppDeclaration[] apps, in String[] manifests);
    void uninstall(IProcessStarter starter);
    /** The process of `token` is gone. `how` goes after its name, as in "ended with code 1". */
    void ended(IProcessStarter starter, String token, String how, boolean onPurpose);

    AppDeclaration[] listApps();
    /** The launched processes of the caller's uid. */
    RunningProcess[] listProcesses();
}
