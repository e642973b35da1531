package interop;

interface IListener {
    int hear(int number);
    oneway void overhear(int number);
}
