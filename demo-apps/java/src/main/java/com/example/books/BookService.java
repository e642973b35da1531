package com.example.books;

import android.app.Service;
import android.content.Intent;
import android.os.IBinder;

/** Offers a {@link BookManager} as a bound service. */
public final class BookService extends Service {
    private final BookManager books = new BookManager();

    @Override
    public IBinder onBind(Intent intent) {
        return books;
    }
}
