package com.example.books;

parcelable Book {
    @nullable String name;
    int price;
}
