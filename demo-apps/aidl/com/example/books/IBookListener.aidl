package com.example.books;

import com.example.books.Book;

interface IBookListener {
    void onNewBook(in Book book);
}
