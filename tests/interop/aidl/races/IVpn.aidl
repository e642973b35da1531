package races;

interface IVpn {
    void connect(String profile);
    oneway void disconnect();

    /** The profile in use, or the empty string. */
    String active();
}
