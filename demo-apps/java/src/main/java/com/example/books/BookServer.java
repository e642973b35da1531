package com.example.books;

import android.os.Binder;
import android.os.ServiceManager;

/** Offers a {@link BookManager} by name on a running daemon, where `softbinder demo client` finds it. */
public final class BookServer {
    private BookServer() {}

    public static void main(String[] arguments) {
        ServiceManager.addService("books", new BookManager());
        System.out.println("serving \"books\"");
        Binder.joinThreadPool();
    }
}
