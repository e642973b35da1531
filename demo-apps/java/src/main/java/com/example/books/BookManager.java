package com.example.books;

import android.os.RemoteCallbackList;
import android.os.RemoteException;
import android.os.SystemClock;
import android.util.Log;
import java.util.ArrayList;
import java.util.List;

/** A stock of books, as it would be written for a device. Its methods run on several threads at once. */
public final class BookManager extends IBookManager.Stub {
    private static final String TAG = "BookManager";
    private static final long INIT_TIME_MS = 250;

    private final List<Book> books = new ArrayList<>();
    /** It drops a listener whose process has died. */
    private final RemoteCallbackList<IBookListener> listeners = new RemoteCallbackList<>();

    public static Book book(String name, int price) {
        Book book = new Book();
        book.name = name;
        book.price = price;
        return book;
    }

    @Override
    public void initBooks() {
        SystemClock.sleep(INIT_TIME_MS);
        synchronized (books) {
            books.clear();
            books.addAll(List.of(book("《雪国》", 25), book("《围城》", 40)));
        }
    }

    @Override
    public void initBooksOneWay() {
        initBooks();
    }

    @Override
    public List<Book> listBooks() {
        synchronized (books) {
            return List.copyOf(books);
        }
    }

    @Override
    public void addBookIn(Book book) {
        add(book);
    }

    @Override
    public void addBookOut(Book book) {
        add(book);
    }

    @Override
    public void addBookInout(Book book) {
        add(book);
    }

    @Override
    public Book findBook(String name) {
        return listBooks().stream().filter(book -> name.equals(book.name)).findFirst().orElse(null);
    }

    @Override
    public void donateBook(Book book) {
        store(book);
    }

    @Override
    public void addListener(IBookListener listener) {
        listeners.register(listener);
    }

    @Override
    public int countListeners() {
        return listeners.getRegisteredCallbackCount();
    }

    private void add(Book book) {
        book.price += 5;
        store(book);
    }

    private void store(Book book) {
        Log.i(TAG, "stores " + book.name + " at " + book.price);
        synchronized (books) {
            books.add(book);
        }
        // No lock is held during the calls, since a listener may call back.
        List<IBookListener> audience = new ArrayList<>();
        synchronized (listeners) {
            for (int index = 0, count = listeners.beginBroadcast(); index < count; index++) {
                audience.add(listeners.getBroadcastItem(index));
            }
            listeners.finishBroadcast();
        }
        for (IBookListener listener : audience) {
            try {
                listener.onNewBook(book);
            } catch (RemoteException failure) {
                Log.w(TAG, "a listener has missed " + book.name, failure);
            }
        }
    }
}
