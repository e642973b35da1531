package softbinder.bound;

/** One client's binding to one intent. The object's identity names the binding. */
oneway interface IBinding {
    void connected(String component, IBinder service);
    void disconnected();
    void failed(int kind, String message);
    /** The service was stopped under this binding, which Android ends then. Only apps are told. */
    void stopped();
}
