package probe;

interface IJournal {
    void add(String entry);
}
