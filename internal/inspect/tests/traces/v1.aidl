// The demo's interface as it was when v1.sbtrace was recorded.
package com.example.books;

interface IBookManager {
    parcelable Book {
        @nullable String name;
        int price;
    }

    void initBooks();
    oneway void initBooksOneWay();
    List<Book> listBooks();
    void addBookIn(in Book book);
    void addBookOut(out Book book);
    void addBookInout(inout Book book);
    @nullable Book findBook(String name);
    oneway void donateBook(in Book book);
    void addListener(IBinder listener);
    int countListeners();
}
