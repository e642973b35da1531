package probe;

import static com.example.books.BookManager.book;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertThrows;

import android.content.Intent;
import android.os.DeadObjectException;
import android.os.IBinder;
import android.os.RemoteException;
import android.os.ServiceManager;
import com.example.books.Book;
import com.example.books.BookServer;
import com.example.books.IBookListener;
import com.example.books.IBookManager;
import java.nio.file.Path;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.softbinder.App;

/** The three BookManagers against each other. `softbinder`, `book-server` and `book-client` are on the PATH. */
class OtherLanguagesTest {
    private static final Path DEMO = Path.of("../demo-apps");
    private static final Intent BROWSE = new Intent("com.example.books.BROWSE").setPackage("com.example.books");

    private static BlockingQueue<Book> listenTo(IBookManager books) throws RemoteException {
        BlockingQueue<Book> heard = new LinkedBlockingQueue<>();
        books.addListener(new IBookListener.Stub() {
            @Override
            public void onNewBook(Book book) {
                heard.add(book);
            }
        });
        return heard;
    }

    private static void passBooks(IBinder service) throws RemoteException {
        IBookManager books = IBookManager.Stub.asInterface(service);
        BlockingQueue<Book> heard = listenTo(books);
        Book book = book("《龙族》", 30);
        books.addBookInout(book);
        assertEquals(35, book.price);
        assertEquals("《龙族》", Scene.next(heard).name);
        assertEquals(35, books.findBook("《龙族》").price);
        assertNull(books.findBook("《红楼梦》"));
    }

    @Test
    void javaBindsARustService() throws RemoteException {
        try (App app = App.builder(Scene.PROBE).nativeServices(DEMO.resolve("books.toml")).start()) {
            IBinder books = app.bindService(BROWSE);
            passBooks(books);
            app.kill("com.example.books/BookService");
            assertThrows(DeadObjectException.class, IBookManager.Stub.asInterface(books)::listBooks);
            passBooks(app.bindService(BROWSE));

            IBinder staff = app.bindService(new Intent(BROWSE).setAction("com.example.books.STAFF"));
            assertThrows(SecurityException.class, IBookManager.Stub.asInterface(staff)::listBooks);
        }
    }

    @Test
    void rustBindsAJavaService() throws Exception {
        try (App app = App.start(DEMO.resolve("java/src/main/AndroidManifest.xml"))) {
            BlockingQueue<Book> heard = listenTo(IBookManager.Stub.asInterface(app.bindService(BROWSE)));
            try (Program donor = new Program(app.socket(), "softbinder", "demo", "donor")) {
                donor.expectSuccess();
            }
            assertEquals("《呐喊》", Scene.next(heard).name);
        }
    }

    @Test
    void javaCallsACppServer() throws Exception {
        try (App app = App.start(Scene.PROBE); Program server = new Program(app.socket(), "book-server")) {
            server.waitForLine("serving");
            passBooks(ServiceManager.getService("books"));
        }
    }

    @Test
    void cppAndRustCallAPlainJavaMain(@TempDir Path folder) throws Exception {
        try (App app = App.start(Scene.PROBE); Program server = Program.java(app.socket(), folder, BookServer.class)) {
            server.waitForLine("serving");
            try (Program cpp = new Program(app.socket(), "book-client")) {
                cpp.waitForLine("after inout, it has Book{name=《龙族》,price=35}");
                cpp.waitForLine("in stock: Book{name=《彷徨》,price=2}");
                cpp.expectSuccess();
            }
            try (Program rust = new Program(app.socket(), "softbinder", "demo", "client")) {
                rust.waitForLine("after out, it has Book{name=null,price=5}");
                rust.expectSuccess();
            }
        }
    }
}
