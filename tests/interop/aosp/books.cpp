// BookManager on AOSP's libbinder: `books server` stands in for `softbinder demo server`, and
// `books client` calls either of them. Each wrong answer ends the program.
#include <android-base/logging.h>
#include <binder/IPCThreadState.h>
#include <binder/IServiceManager.h>
#include <binder/ProcessState.h>
#include <com/example/books/BnBookListener.h>
#include <com/example/books/BnBookManager.h>

using namespace android;
using namespace com::example::books;
using binder::Status;

namespace {

const String16 kName(u"books");

Book book_of(const char16_t* name, int32_t price) {
    Book book{};
    book.name = String16(name);
    book.price = price;
    return book;
}

// It has no thread pool, so it needs no lock.
class BookManager : public BnBookManager {
public:
    Status initBooks() override {
        books_ = {book_of(u"《雪国》", 25), book_of(u"《围城》", 40)};
        return Status::ok();
    }
    Status initBooksOneWay() override { return initBooks(); }
    Status listBooks(std::vector<Book>* books) override {
        *books = books_;
        return Status::ok();
    }
    Status addBookIn(const Book& book) override {
        Book copy = book;
        return addBookInout(&copy);
    }
    Status addBookOut(Book* book) override {
        *book = Book{};
        return addBookInout(book);
    }
    Status addBookInout(Book* book) override {
        book->price += 5;
        return donateBook(*book);
    }
    Status findBook(const String16& name, std::optional<Book>* found) override {
        auto book = std::find_if(books_.begin(), books_.end(), [&](const Book& it) { return it.name == name; });
        if (book != books_.end()) *found = *book;
        return Status::ok();
    }
    Status donateBook(const Book& book) override {
        books_.push_back(book);
        for (const auto& listener : listeners_) listener->onNewBook(book);
        return Status::ok();
    }
    Status addListener(const sp<IBookListener>& listener) override {
        listeners_.push_back(listener);
        return Status::ok();
    }
    Status countListeners(int32_t* count) override {
        *count = static_cast<int32_t>(listeners_.size());
        return Status::ok();
    }

private:
    std::vector<Book> books_;
    std::vector<sp<IBookListener>> listeners_;
};

class Listener : public BnBookListener {
public:
    Status onNewBook(const Book& book) override {
        last_price = book.price;
        return Status::ok();
    }
    std::atomic<int32_t> last_price = 0;
};

void must_succeed(const Status& status) { CHECK(status.isOk()) << status; }

int serve() {
    ProcessState::self()->setThreadPoolMaxThreadCount(0);
    if (status_t refusal = defaultServiceManager()->addService(kName, sp<BookManager>::make())) {
        std::cerr << "addService failed with " << refusal << std::endl;
        return 1;
    }
    IPCThreadState::self()->joinThreadPool();
    return 0;
}

int browse() {
    ProcessState::self()->startThreadPool();
    // If the server is not there yet, this waits for the servicemanager's callback.
    sp<IBookManager> books = waitForService<IBookManager>(kName);
    CHECK(books != nullptr);
    Vector<String16> names = defaultServiceManager()->listServices();
    CHECK(std::count(names.begin(), names.end(), kName) == 1);

    auto listener = sp<Listener>::make();
    must_succeed(books->addListener(listener));
    must_succeed(books->initBooks());
    Book book = book_of(u"《龙族》", 30);
    must_succeed(books->addBookInout(&book));
    CHECK_EQ(book.price, 35);
    CHECK_EQ(listener->last_price.load(), 35);
    must_succeed(books->addBookOut(&book));
    CHECK(!book.name && book.price == 5);

    std::optional<Book> found;
    must_succeed(books->findBook(String16(u"《龙族》"), &found));
    CHECK(found && found->price == 35);
    std::vector<Book> stock;
    must_succeed(books->listBooks(&stock));
    CHECK_EQ(stock.size(), 4u);
    return 0;
}

// Asks once a second, for five seconds. Many programs still do.
#pragma clang diagnostic ignored "-Wdeprecated-declarations"
int poll_for_service() { return defaultServiceManager()->getService(kName) == nullptr; }

}  // namespace

int main(int argc, char** argv) {
    const std::string role = argc == 2 ? argv[1] : "";
    if (role == "server") return serve();
    if (role == "client") return browse();
    if (role == "poll") return poll_for_service();
    std::cerr << "usage: books server|client|poll" << std::endl;
    return 2;
}
