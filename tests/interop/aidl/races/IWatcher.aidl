package races;

interface IWatcher {
    oneway void onSubscribed(int id);
    int getStock();
}
