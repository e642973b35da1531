package com.example.books;

import static com.example.books.BookManager.book;
import static java.util.concurrent.TimeUnit.MINUTES;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertThrows;

import android.content.Intent;
import android.os.DeadObjectException;
import android.os.RemoteException;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.softbinder.App;
import org.softbinder.AppExtension;

class BookServiceTest {
    @RegisterExtension
    final AppExtension apps = new AppExtension(Path.of("src/main/AndroidManifest.xml"));

    private static IBookManager bind(App app) {
        return IBookManager.Stub.asInterface(app.bindService(new Intent(app.context(), BookService.class)));
    }

    @Test
    void theDirectionOfAnArgumentDecidesWhoSeesWhat(App app) throws RemoteException {
        IBookManager books = bind(app);
        Book in = book("《龙族》", 30);
        Book out = book("《龙族》", 30);
        Book inout = book("《龙族》", 30);
        books.addBookIn(in);
        books.addBookOut(out);
        books.addBookInout(inout);

        assertEquals(List.of(30, 5, 35), List.of(in.price, out.price, inout.price));
        assertNull(out.name);
        assertEquals(35, books.findBook("《龙族》").price);
    }

    @Test
    void onewayCallsKeepTheirOrder(App app) throws Exception {
        IBookManager books = bind(app);
        BlockingQueue<Book> heard = new LinkedBlockingQueue<>();
        books.addListener(new IBookListener.Stub() {
            @Override
            public void onNewBook(Book book) {
                heard.add(book);
            }
        });
        // The slow first call would wipe out a donation that overtook it.
        books.initBooksOneWay();
        books.donateBook(book("《呐喊》", 0));

        assertEquals("《呐喊》", heard.poll(1, MINUTES).name);
        assertEquals(List.of("《雪国》", "《围城》", "《呐喊》"), books.listBooks().stream().map(book -> book.name).toList());
    }

    @Test
    void aKilledServiceComesBackEmpty(App app) throws RemoteException {
        IBookManager books = bind(app);
        books.initBooks();
        app.kill(":remote");

        assertThrows(DeadObjectException.class, books::listBooks);
        assertEquals(List.of(), bind(app).listBooks());
    }
}
