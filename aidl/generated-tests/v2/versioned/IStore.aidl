package versioned;

parcelable Item {
    String name;
    int count = 7;
}

union Price {
    int cents;
    String offer;
}

enum Color { RED, GREEN }

interface IStore {
    Item echo(in Item item, int after);
    int restock(int count);
    void close();
}
