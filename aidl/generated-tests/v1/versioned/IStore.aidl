package versioned;

parcelable Item {
    String name;
}

union Price {
    int cents;
}

enum Color { RED }

interface IStore {
    Item echo(in Item item, int after);
}
