package races;

oneway interface IEvents {
    void callsChanged();
}
