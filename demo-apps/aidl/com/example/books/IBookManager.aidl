package com.example.books;

import com.example.books.Book;
import com.example.books.IBookListener;

interface IBookManager {
    /** Slowly replaces the stock with two books. */
    void initBooks();
    oneway void initBooksOneWay();

    List<Book> listBooks();

    /** The three raise the book's price by 5 and store it. Only the direction differs. */
    void addBookIn(in Book book);
    void addBookOut(out Book book);
    void addBookInout(inout Book book);

    @nullable Book findBook(String name);

    /** Stores the book as it is. */
    oneway void donateBook(in Book book);

    /** The listener hears of each book that is added or donated, until its process dies. */
    void addListener(IBookListener listener);
    int countListeners();
}
