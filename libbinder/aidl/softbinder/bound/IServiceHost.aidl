package softbinder.bound;

import softbinder.bound.WireIntent;

/**
 * A process that hosts services. It answers each call but `exit` with `finished`, and gets no
 * other until then.
 */
oneway interface IServiceHost {
    void create(String component, long instance);
    void bind(String component, in WireIntent intent);
    void rebind(String component, in WireIntent intent);
    void unbind(String component, in WireIntent intent);
    void start(String component, in @nullable WireIntent intent, int startId);
    void destroy(String component);
    void exit();
    /** A `start` that an earlier process did not see through. `flags` are Android's `START_FLAG_`s. */
    void startAgain(String component, in @nullable WireIntent intent, int startId, int flags);
}
