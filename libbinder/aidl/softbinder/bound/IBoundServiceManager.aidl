package softbinder.bound;

import softbinder.bound.IBinding;
import softbinder.bound.IServiceHost;
import softbinder.bound.WireIntent;

/**
 * Starts, shares and stops the services of a manifest. A refusal is a service-specific error whose
 * code is an `ErrorKind`. Methods and fields may only be added at the end; any other change needs
 * a new version in `NAME`.
 */
interface IBoundServiceManager {
    const String NAME = "softbinder.bound/v1";
    /** Holds the secret by which a launched process proves which one it is. */
    const String TOKEN_VARIABLE = "SOFTBINDER_LAUNCH_TOKEN";

    /** Returns the component. `place` is the caller's file and line, for the report of a leak. */
    String bind(IBinding binding, in WireIntent intent, boolean autoCreate, String place);
    void unbind(IBinding binding, boolean leaked);
    /** Returns the component. */
    String start(in WireIntent intent);
    /** Returns whether the service had been started. */
    boolean stop(in WireIntent intent);
    /** What a binding still waits for, in words. */
    String explain(IBinding binding);

    /** `token` is null in a process that the manager did not launch. */
    void attach(IServiceHost host, @nullable String token, in String[] components);
    void detach(IServiceHost host);
    /** `bound` is the result of `bind`; `again` that of `unbind` (rebind) or `start` (sticky). */
    void finished(IServiceHost host, @nullable IBinder bound, boolean again);
    /** Stops the instance if `startId` is its latest, or negative. Returns whether it did. */
    boolean stopSelf(IServiceHost host, long instance, int startId);
    /** `finished` for a start that comes again if the process dies before `stopSelf` covers it. */
    void finishedToRedeliver(IServiceHost host);
}
